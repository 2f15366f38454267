import { isTaskLike, type ManifestNode } from '../../manifest/manifest.ts';
import { COMMAND_NAME, type MemberEvent, type Subject } from '../events.ts';
import { isCommandKind } from '../state/status.ts';

/** Follows whether a run has done what it is for, if that is something that ends: its command, or a tree of tasks. */
export class Goal {
  readonly #root: string;
  readonly #hasCommand: boolean;
  #state: 'none' | 'open' | 'reached';
  /** Members that are working or may be given work. */
  readonly #busy = new Set<string>();
  /** Finished tasks that stay only for their stop command. */
  readonly #idle = new Set<string>();

  constructor(root: ManifestNode, hasCommand: boolean) {
    this.#root = root.name;
    this.#hasCommand = hasCommand;
    this.#state = hasCommand || isTaskLike(root) ? 'open' : 'none';
  }

  /** What has not been completed, if anything. */
  get unfinished(): 'command' | 'tasks' | undefined {
    return this.#state === 'open' ? (this.#hasCommand ? 'command' : 'tasks') : undefined;
  }

  /** Whether only teardowns are left, which wait for a stop that nothing else would begin. */
  get wantsTeardown(): boolean {
    return this.#state === 'reached' && !this.#hasCommand && this.#busy.size === 0 && this.#idle.size > 0;
  }

  follow(event: MemberEvent & Subject): void {
    const { type, name, kind } = event;
    const reached = this.#hasCommand
      ? type === 'exited' && name === COMMAND_NAME && !event.asked
      : type === 'ready' && name === this.#root;
    if (reached && this.#state === 'open') this.#state = 'reached';
    if (
      (type === 'starting' && (isCommandKind(kind) || kind === 'dynamic')) ||
      (type === 'restarting' && kind === 'dynamic')
    )
      this.#busy.add(name);
    if (type === 'idle' || type === 'ended') this.#busy.delete(name);
    if (type === 'idle') this.#idle.add(name);
    if (type === 'ended') this.#idle.delete(name);
  }
}
