import { commandRunner } from '../command/run.ts';
import { ordered, parallel, queueOrdered } from '../group/fixed.ts';
import type { Member } from '../group/member.ts';
import { type CommandNode, type GroupNode, isGroup, isTaskLike, type ManifestNode } from '../manifest/manifest.ts';
import type { Runner } from '../runner/runner.ts';
import { timeout } from '../runner/timeout.ts';
import type { EventStream } from './event-stream.ts';
import type { Backlog } from './events.ts';
import { observed } from './observed.ts';

/** What the runners of one tree share. */
export interface Surroundings {
  readonly events: EventStream;
  readonly backlog: Backlog;
  /** Variables that members get unless they have them already. */
  readonly defaultEnv: Readonly<Record<string, string>>;
}

/** The runner for a node of the manifest, as a member for its group. */
export function buildMember(node: ManifestNode, surroundings: Surroundings): Member {
  const emit = surroundings.events.about(node);
  const runner = isGroup(node)
    ? observed(groupRunner(node, surroundings), emit)
    : observed(processRunner(node, surroundings), emit, Boolean(node.ready?.length));
  return { name: node.name, runner, task: isTaskLike(node) };
}

function groupRunner(node: GroupNode, surroundings: Surroundings): Runner {
  const members = node.members.map((member) => buildMember(member, surroundings));
  const inTurn = node.stopOrder === 'forward' ? queueOrdered : ordered;
  return (node.kind === 'ordered' ? inTurn : parallel)(members, { terminationSignal: node.terminationSignal });
}

function processRunner(node: CommandNode, { events, backlog, defaultEnv }: Surroundings): Runner {
  const { line, cwd, shell, port, ready: probes, stop } = node;
  const runner: Runner = (signals, ready) => {
    const own = node.scope.environment();
    // With no shell in between, nobody else corrects PWD.
    const env = { ...('NO_COLOR' in own ? {} : defaultEnv), ...own, PWD: cwd };
    const spec = { line, cwd, env, shell, port, ready: probes, stop, task: node.kind === 'task' };
    return commandRunner(spec, { emit: events.about(node), backlog })(signals, ready);
  };
  return node.timeout === undefined ? runner : timeout(runner, node.timeout, { until: 'ready' });
}
