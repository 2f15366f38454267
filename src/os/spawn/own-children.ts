import type { ChildProcess } from 'node:child_process';

/** The children that Node started and will reap itself. If we reaped one, Node would never learn its exit status. */
export const ownChildren: Set<number> = new Set();

export function noteOwnChild(child: ChildProcess): void {
  const { pid } = child;
  if (pid === undefined) return;
  ownChildren.add(pid);
  child.once('exit', () => ownChildren.delete(pid));
}
