import { UNNAMED_ROOT } from '../../manifest/manifest.ts';
import type { PoolReport } from '../pools/capacity.ts';
import type { Supervisor } from '../supervisor.ts';
import type { MemberStatus } from './status.ts';

export interface MemberReport extends Readonly<MemberStatus> {
  /** Null unless it is running. */
  readonly uptimeMs: number | null;
  /** Null when it has no process, or where the system does not tell. */
  readonly memoryBytes: number | null;
  readonly cpuSeconds: number | null;
}

/** What `jann status --json` prints. Each member follows its parent, and a root with no name is left out. */
export interface Report {
  readonly ready: boolean;
  readonly pid: number;
  /** The lock of the root, which has no entry among the members if it has no name. */
  readonly lock: MemberStatus['lock'];
  readonly kind: MemberStatus['kind'];
  readonly members: readonly MemberReport[];
}

export async function reportOn(supervisor: Supervisor): Promise<Report> {
  const usage = await supervisor.processes.usage();
  const { root, status, ready } = supervisor;
  const members = status.members
    .filter(({ name }) => name !== UNNAMED_ROOT)
    .map((member) => ({
      ...member,
      parent: member.parent === UNNAMED_ROOT ? null : member.parent,
      uptimeMs: member.startedAt !== null && member.endedAt === null ? Date.now() - member.startedAt : null,
      memoryBytes: null,
      cpuSeconds: null,
      ...usage.get(member.name),
    }));
  return { ready, pid: process.pid, kind: root.kind, lock: status.of(root.name)?.lock ?? null, members };
}

export function reportOnPools({ built }: Supervisor): Promise<PoolReport[]> {
  return Promise.all([...built.values()].flatMap(({ pool }) => (pool ? [pool.report()] : [])));
}
