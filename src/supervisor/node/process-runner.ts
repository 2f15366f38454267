import { CommandError } from '../../command/error.ts';
import { commandRunner } from '../../command/run.ts';
import type { CommandObserver, CommandSpec } from '../../command/spec.ts';
import type { CommandNode } from '../../manifest/manifest.ts';
import type { Host, User } from '../../os/host.ts';
import type { Runner } from '../../runner/runner.ts';
import { timeout } from '../../runner/timeout.ts';
import { toError } from '../../util/errors.ts';
import type { SupervisorContext } from '../context.ts';
import type { Subject } from '../events.ts';

/** One run of a manifest's command. */
export function processRunner(node: CommandNode, context: SupervisorContext): Runner {
  const runner: Runner = async (...run) =>
    commandRunner(specOf(node, context), observerOf(node, context), context.host)(...run);
  return node.timeout === undefined ? runner : timeout(runner, node.timeout, { until: 'ready' });
}

/** Made anew for each run: an environment is large, and an earlier task may have added the user. */
function specOf(node: CommandNode, { output, commonEnv, resolver, host }: SupervisorContext): CommandSpec {
  const { port, sparePort } = node;
  const resolved = resolver.command(node);
  const { line, cwd, shell, live, stop } = resolved;
  const ready = resolved.ready;
  const user = node.user === undefined ? undefined : userOrFailure(node.user, host);
  const [scope, own] = resolved.scope.extend('own');
  // With no shell in between, nobody else corrects PWD.
  for (const [name, value] of Object.entries({ ...user?.variables, ...commonEnv, PWD: cwd })) own.set(name, value);
  const env = { ...(scope.get('NO_COLOR') ? {} : output.defaultEnv), ...scope.environment() };
  const keyboard = node.stdin ? output.keyboard : undefined;
  // A prompt needs a terminal for its line editing.
  const window = (node.tty ?? (keyboard?.terminal && host.canOpenPty())) ? output.window : undefined;
  const stdio = { keyboard, window, mergeStreams: output.mergeStreams };
  return {
    line,
    cwd,
    env,
    shell,
    user,
    port,
    sparePort,
    ready,
    live,
    stop,
    ...stdio,
    task: node.kind === 'task',
    daemon: node.daemon,
  };
}

function userOrFailure(spec: string, host: Host): User {
  try {
    return host.findUser(spec);
  } catch (error) {
    throw new CommandError('cannot-run', 126, `cannot start: ${toError(error).message}`);
  }
}

export function observerOf(subject: Subject, { events, output, processes }: SupervisorContext): CommandObserver {
  return {
    emit: events.about(subject),
    backlog: (stream, urgent) => output.backlog(subject.name, stream, urgent),
    track: (tree) => processes.add(subject.name, tree),
  };
}
