import { isGroup, UNNAMED_ROOT } from '../../manifest/manifest.ts';
import type { MemberState, Subject } from '../events.ts';
import { type Node, subtree } from '../node/node.ts';
import type { LockStatus } from '../node/run-record.ts';
import { causeIn, finalEnd } from '../node/state.ts';
import { describe } from '../outcome/cause.ts';
import type { PoolReport } from '../pools/capacity.ts';
import { JobPool } from '../pools/job-pool.ts';
import { reportOnSchedule, type ScheduleReport } from '../schedule/report.ts';
import type { Supervisor } from '../supervisor.ts';
import { unreadyMember } from './readiness.ts';
import { isDegraded, stateName } from './status.ts';

/** Times are in milliseconds since the epoch, and what does not apply is null. */
export interface MemberReport extends Subject {
  readonly parent: string | null;
  readonly state: MemberState;
  /** The names in its `needs` key. */
  readonly needs: readonly string[];
  /** The node that keeps it from starting, or the member that keeps a group from being ready again. */
  readonly waitingFor: string | null;
  readonly pid: number | null;
  readonly port: number | null;
  readonly ports: Readonly<Record<string, number>> | null;
  /** How often it has started again, by itself or with its group. */
  readonly restarts: number;
  /** When its latest run started, was ready and ended. */
  readonly startedAt: number | null;
  readonly readyAt: number | null;
  readonly endedAt: number | null;
  /** The same for its first run that started, and its first that was ready. */
  readonly firstStartedAt: number | null;
  readonly firstReadyAt: number | null;
  /** How its latest run failed, or why it was skipped. */
  readonly exitCode: number | null;
  readonly error: string | null;
  readonly lock: LockStatus | null;
  readonly schedule: ScheduleReport | null;
  readonly uptimeMs: number | null;
  /** Null also where the system does not tell. */
  readonly memoryBytes: number | null;
  readonly cpuSeconds: number | null;
}

/** What `jann status --json` prints. Each member follows its parent, and a root with no name is left out. */
export interface Report {
  readonly ready: boolean;
  /** Why the run is failing, if it is. */
  readonly failure: string | null;
  readonly pid: number;
  /** The lock of the root, which has no entry among the members if it has no name. */
  readonly lock: LockStatus | null;
  readonly kind: Subject['kind'];
  readonly members: readonly MemberReport[];
}

export async function reportOn(supervisor: Supervisor): Promise<Report> {
  const usage = await supervisor.processes.usage();
  const { nodes, ready, failure } = supervisor;
  const members = [...subtree(nodes.root)]
    .filter(({ name }) => name !== UNNAMED_ROOT)
    .map((node) => ({ ...reportOnMember(node, supervisor), ...usage.get(node.name) }));
  const { lock } = claimHolder(nodes.root, supervisor).record;
  return {
    ready,
    failure: failure ? describe(failure) : null,
    pid: process.pid,
    kind: nodes.root.plan.kind,
    lock,
    members,
  };
}

function reportOnMember(node: Node, supervisor: Supervisor): MemberReport {
  const { name, plan, parent, record } = node;
  const { startedAt, readyAt, endedAt, firstStartedAt, firstReadyAt } = record;
  const holder = claimHolder(node, supervisor);
  const state = holder.state.is === 'launching' ? stateName(holder) : stateName(node);
  const cause = state === 'failed' || state === 'skipped' ? causeIn(finalEnd(node.state)) : undefined;
  const failure = cause?.subject === name ? { error: cause.predicate, exitCode: cause.exitCode } : record.failure;
  return {
    name,
    kind: plan.kind,
    parent: parent?.parent && parent.name !== UNNAMED_ROOT ? parent.name : null,
    state,
    needs: plan.needs.map((need) => need.name),
    waitingFor: (isDegraded(node) ? unreadyMember(node)?.name : record.waitingFor) ?? null,
    pid: supervisor.processes.pidOf(name) ?? null,
    port: isGroup(plan) ? null : (plan.port ?? null),
    ports: isGroup(plan) ? null : (plan.ports ?? null),
    restarts: node.schedule?.record.retries ?? Math.max(record.runs - 1, 0),
    startedAt,
    readyAt,
    endedAt,
    exitCode: failure?.exitCode ?? null,
    error: failure?.error ?? null,
    firstStartedAt,
    firstReadyAt,
    lock: holder.record.lock,
    schedule: node.schedule ? reportOnSchedule(node.schedule) : null,
    uptimeMs: startedAt !== null && endedAt === null ? supervisor.host.clock.time() - startedAt : null,
    memoryBytes: null,
    cpuSeconds: null,
  };
}

/** With a command after `--`, the root's claims are held around both. */
function claimHolder(node: Node, { nodes }: Supervisor): Node {
  return node === nodes.root && nodes.command && !node.schedule ? nodes.top : node;
}

export function reportOnPools({ nodes }: Supervisor): Promise<PoolReport[]> {
  return Promise.all([...subtree(nodes.root)].flatMap(({ pool }) => (pool instanceof JobPool ? [pool.report()] : [])));
}
