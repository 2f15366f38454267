import { CommandError } from '../../command/error.ts';
import type { CommandSpec } from '../../command/spec.ts';
import type { Warn } from '../../manifest/env/env-file-versions.ts';
import type { Scope } from '../../manifest/env/scope.ts';
import type { CommandNode, Manifest } from '../../manifest/manifest.ts';
import { formatWarning } from '../../manifest/source/problem.ts';
import type { User } from '../../os/host.ts';
import { toError } from '../../util/errors.ts';
import { anchorStore } from '../../util/store-path.ts';
import { formatInstant } from '../../util/time-zone.ts';
import type { SupervisorContext } from '../context.ts';

/** What one start of a member runs. It is made anew each time: an env file may have changed, or an earlier task have added the user. */
export function memberSpec(node: CommandNode, context: SupervisorContext): CommandSpec {
  const { output, commonEnv, manifest } = context;
  const { port, ports, sparePort, successCodes, umask } = node;
  const { scope: outer, user: userName, ...command } = manifest.resolver.command(node, warnIn(context));
  const user = userName === undefined ? undefined : findUser(userName, context);
  const [scope, own] = outer.extend('own');
  const userVariables = node.userEnv === false ? {} : user?.variables;
  // A shell would correct PWD, but there may be none in between.
  for (const [name, value] of Object.entries({ ...userVariables, ...commonEnv, PWD: command.cwd }))
    own.set(name, value);
  const env = { ...(scope.get('NO_COLOR') ? {} : output.defaultEnv), ...environmentOf(scope, manifest) };
  const { schedule } = context.nodes.get(node.name) ?? {};
  if (schedule) env.JANN_DUE_AT = schedule.dueAt === undefined ? '' : formatInstant(schedule.dueAt);
  const keyboard = node.stdin ? output.keyboard : undefined;
  const window = context.terminals.of(node.name);
  const stdio = { keyboard, window, mergeStreams: output.mergeStreams || node.mergeStreams };
  return {
    ...command,
    ...stdio,
    env,
    user,
    port,
    ports,
    sparePort,
    ...forkingOf(node),
    // process-compose makes no difference between a service and a task.
    ...(manifest.spec.format === 'process-compose' && { emptyStdin: true, mayEndEarly: true }),
    successCodes,
    umask,
    task: node.kind === 'task',
  };
}

/** With `restart: always`, what a ready service leaves behind must not keep it from being started again. */
function forkingOf({ daemon, restart }: CommandNode): Pick<CommandSpec, 'daemon' | 'mayFork' | 'external'> {
  if (daemon === 'external') return { external: true };
  if (daemon !== 'auto') return { daemon };
  return { mayFork: restart?.on === 'always' ? 'while-starting' : 'at-any-time' };
}

/** The command after `--` has jann's own stdio and directory, and the root's variables. */
export function trailingCommandSpec({ written, cwd }: CommandNode, context: SupervisorContext): CommandSpec {
  const { manifest, commonEnv, trailing } = context;
  const env = { ...environmentOf(manifest.resolver.scope(manifest.root, warnIn(context)), manifest), ...commonEnv };
  return {
    line: written,
    cwd,
    inheritCwd: true,
    env,
    inheritStdio: true,
    isMain: trailing.isMain,
    stop: { timeout: trailing.stopTimeout },
  };
}

export function warnIn(context: SupervisorContext): Warn {
  return (warning) => context.warn(formatWarning(warning));
}

/** A command may use jann in any directory, and `JANN_LOCK_STORE` has to name the manifest's store there too. */
function environmentOf(scope: Scope, { spec }: Manifest): Record<string, string> {
  const env = scope.environment();
  const directory = scope.directoryOf('JANN_LOCK_STORE') ?? spec.directory;
  if (env.JANN_LOCK_STORE) env.JANN_LOCK_STORE = anchorStore(env.JANN_LOCK_STORE, directory);
  return env;
}

function findUser(spec: string, { host }: SupervisorContext): User {
  try {
    return host.findUser(spec);
  } catch (error) {
    throw new CommandError('cannot-run', 126, `cannot start: ${toError(error).message}`);
  }
}
