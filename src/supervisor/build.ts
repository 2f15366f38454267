import { CommandError, interruptedError } from '../command/error.ts';
import { commandRunner } from '../command/run.ts';
import type { CommandObserver, CommandSpec } from '../command/spec.ts';
import { ordered, parallel, queueOrdered } from '../group/fixed.ts';
import type { Member } from '../group/member.ts';
import { type CommandNode, type GroupNode, isGroup, isTaskLike, type ManifestNode } from '../manifest/manifest.ts';
import { findUser, type User } from '../os/users.ts';
import { nested, type Runner, toError } from '../runner/runner.ts';
import { timeout } from '../runner/timeout.ts';
import { type Stores, withClaims } from './claims.ts';
import type { EventStream } from './event-stream.ts';
import type { StreamName, Subject } from './events.ts';
import { observed } from './observed.ts';
import type { Processes } from './processes.ts';
import { withRestarts } from './restarts.ts';

/** Where the output goes, as far as the tree needs to know. */
export interface Outlet {
  /** Variables that members get unless they have them already. */
  readonly defaultEnv: Readonly<Record<string, string>>;
  /** While the readers of a member's output are behind, a promise for when they have caught up. */
  backlog(name: string, stream: StreamName, urgent: boolean): Promise<void> | undefined;
  /** Resolves once the output so far has been written. */
  flushed(): Promise<void>;
}

/** What the runners of one tree share. */
export interface Surroundings {
  readonly events: EventStream;
  readonly outlet: Outlet;
  readonly processes: Processes;
  readonly stores: Stores;
}

/** The runner for a node of the manifest, as a member for its group. */
export function buildMember(node: ManifestNode, surroundings: Surroundings): Member {
  const emit = surroundings.events.about(node);
  const work = isGroup(node) ? groupRunner(node, surroundings) : processRunner(node, surroundings);
  const oneRun = observed(
    withClaims(work, node, surroundings.stores, emit),
    emit,
    !isGroup(node) && Boolean(node.ready?.length),
  );
  const runner = withRestarts(oneRun, node, emit);
  const task = isTaskLike(node);
  return { name: node.name, runner: task ? mustFinish(runner) : runner, task };
}

/** A task that is stopped while it waits for a lock or a restart has not done its work. */
function mustFinish(runner: Runner): Runner {
  return async (signals, ready, leaving) => {
    const started = nested(runner, signals, ready, leaving);
    await started.wait();
    if (!(await started.ready()) && signals.abort.aborted) throw interruptedError(await signals.first);
  };
}

function groupRunner(node: GroupNode, surroundings: Surroundings): Runner {
  const members = node.members.map((member) => buildMember(member, surroundings));
  const inTurn = node.stopOrder === 'forward' ? queueOrdered : ordered;
  return (node.kind === 'ordered' ? inTurn : parallel)(members, { terminationSignal: node.terminationSignal });
}

function processRunner(node: CommandNode, surroundings: Surroundings): Runner {
  const runner: Runner = async (...run) =>
    commandRunner(specOf(node, surroundings.outlet.defaultEnv), observerOf(node, surroundings))(...run);
  return node.timeout === undefined ? runner : timeout(runner, node.timeout, { until: 'ready' });
}

/** Made anew for each run: an environment is large, and an earlier task may have added the user. */
function specOf(node: CommandNode, defaultEnv: Outlet['defaultEnv']): CommandSpec {
  const { line, cwd, shell, port, ready, live, stop } = node;
  const user = node.user === undefined ? undefined : userOrFailure(node.user);
  const [scope, own] = node.scope.extend('own');
  // With no shell in between, nobody else corrects PWD.
  for (const [name, value] of Object.entries({ ...user?.variables, PWD: cwd })) own.set(name, value);
  const env = { ...(scope.get('NO_COLOR') ? {} : defaultEnv), ...scope.environment() };
  return { line, cwd, env, shell, user, port, ready, live, stop, task: node.kind === 'task' };
}

function userOrFailure(spec: string): User {
  try {
    return findUser(spec);
  } catch (error) {
    throw new CommandError('cannot-run', 126, `cannot start: ${toError(error).message}`);
  }
}

export function observerOf(subject: Subject, { events, outlet, processes }: Surroundings): CommandObserver {
  return {
    emit: events.about(subject),
    backlog: (stream, urgent) => outlet.backlog(subject.name, stream, urgent),
    track: (family) => processes.add(subject.name, family),
  };
}
