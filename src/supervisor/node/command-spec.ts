import { CommandError } from '../../command/error.ts';
import type { CommandSpec } from '../../command/spec.ts';
import type { CommandNode } from '../../manifest/manifest.ts';
import type { User } from '../../os/host.ts';
import { toError } from '../../util/errors.ts';
import type { SupervisorContext } from '../context.ts';

/** What one start of a member runs. It is made anew each time: an earlier task may have added the user. */
export function memberSpec(node: CommandNode, context: SupervisorContext): CommandSpec {
  const { host, output, commonEnv, manifest } = context;
  const { port, sparePort, daemon } = node;
  const { scope: outer, user: userName, ...command } = manifest.resolver.command(node);
  const user = userName === undefined ? undefined : findUser(userName, context);
  const [scope, own] = outer.extend('own');
  // A shell would correct PWD, but there may be none in between.
  for (const [name, value] of Object.entries({ ...user?.variables, ...commonEnv, PWD: command.cwd }))
    own.set(name, value);
  const env = { ...(scope.get('NO_COLOR') ? {} : output.defaultEnv), ...scope.environment() };
  const keyboard = node.stdin ? output.keyboard : undefined;
  // A prompt needs a terminal for its line editing.
  const window = (node.tty ?? (keyboard?.terminal && host.canOpenPty())) ? output.window : undefined;
  const stdio = { keyboard, window, mergeStreams: output.mergeStreams };
  return { ...command, ...stdio, env, user, port, sparePort, daemon, task: node.kind === 'task' };
}

/** The command after `--` has jann's own stdio and directory, and the root's variables. */
export function trailingCommandSpec(
  { written, cwd }: CommandNode,
  { manifest, commonEnv, trailing }: SupervisorContext,
): CommandSpec {
  const env = { ...manifest.resolver.scope(manifest.root).environment(), ...commonEnv };
  return {
    line: written,
    cwd,
    env,
    inheritStdio: true,
    isMain: trailing.isMain,
    stop: { timeout: trailing.stopTimeout },
  };
}

function findUser(spec: string, { host }: SupervisorContext): User {
  try {
    return host.findUser(spec);
  } catch (error) {
    throw new CommandError('cannot-run', 126, `cannot start: ${toError(error).message}`);
  }
}
