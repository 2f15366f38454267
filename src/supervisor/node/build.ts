import { interruptedError } from '../../command/error.ts';
import { ordered, parallel, queueOrdered } from '../../group/fixed.ts';
import type { Member } from '../../group/member.ts';
import { type GroupNode, isGroup, isTaskLike, type ManifestNode } from '../../manifest/manifest.ts';
import { nested, type Runner } from '../../runner/runner.ts';
import type { SupervisorContext } from '../context.ts';
import { JobPool } from '../pools/job-pool.ts';
import { ReplicaSet } from '../pools/replica-set.ts';
import { withClaims } from './claims.ts';
import { Encores } from './encores.ts';
import { gated } from './gate.ts';
import { observed } from './observed.ts';
import { processRunner } from './process-runner.ts';
import { withRestarts } from './restarts.ts';
import { Slot } from './slot.ts';
import { withWatch } from './watching.ts';

/** One node's runner, and the handles by which it is steered. */
export interface Built {
  readonly member: Member;
  readonly slot: Slot;
  readonly encores?: Encores;
  readonly pool?: JobPool;
  readonly replicas?: ReplicaSet;
}

/** Wraps a node's own work in its policies, from the inside out. */
export function build(node: ManifestNode, parent: ManifestNode | undefined, context: SupervisorContext): Built {
  const emit = context.events.about(node);
  const task = isTaskLike(node);
  const { work, ...handles }: Work = isGroup(node) ? groupWork(node, context) : { work: processRunner(node, context) };
  const isJob = task && parent?.kind === 'dynamic' && node.kind !== 'dynamic';
  const claimed = withClaims(
    isJob ? endingAtReady(work) : work,
    node,
    context.stores,
    emit,
    handles.pool?.advertisement,
  );
  const oneRun = observed(claimed, emit, !isGroup(node) && Boolean(node.readyKinds?.length));
  const restarted = withRestarts(oneRun, node, emit);
  const slot = new Slot(isGroup(node) ? restarted : withWatch(restarted, node, emit, context.host));
  const isEarlier = (service: string): boolean =>
    parent?.kind === 'ordered' &&
    parent.members.slice(0, parent.members.indexOf(node)).some(({ name }) => context.status.isWithin(service, name));
  const runner = gated(slot.runner, node.name, isEarlier, context);
  return { ...handles, slot, member: { name: node.name, runner: task ? mustFinish(runner) : runner, task } };
}

type Work = { readonly work: Runner } & Omit<Built, 'member' | 'slot'>;

function groupWork(node: GroupNode, context: SupervisorContext): Work {
  if (node.kind === 'dynamic') {
    const pool = new JobPool(node, context);
    return { work: pool.runner, pool };
  }
  if (node.kind === 'replicas' && node.of === 'run') {
    const replicas = new ReplicaSet(node, context);
    return { work: replicas.runner, replicas };
  }
  const members = node.members.map((member) => context.register(member, node));
  const group = node.kind !== 'ordered' ? parallel : node.stopOrder === 'forward' ? queueOrdered : ordered;
  const encores = new Encores();
  return { work: encores.around(group(members, { terminationSignal: node.terminationSignal })), encores };
}

/** A job's turn to stop comes as soon as it is done, so that what it leaves behind does not keep its slot. */
function endingAtReady(runner: Runner): Runner {
  return (signals, ready, leaving) => {
    const started = nested(runner, signals, ready, leaving);
    void started.ready().then((done) => done && !signals.signalled && started.signal('SIGTERM'));
    return started.wait();
  };
}

/** A task that is stopped while it waits for a lock or a restart has not done its work. */
function mustFinish(runner: Runner): Runner {
  return async (signals, ready, leaving) => {
    const started = nested(runner, signals, ready, leaving);
    await started.wait();
    if (!(await started.ready()) && signals.signalled) throw interruptedError(await signals.first);
  };
}
