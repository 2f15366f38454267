import { isDeepStrictEqual } from 'node:util';
import { LIMITS } from '../manifest/limits.ts';
import type { EnvCommands, Manifest } from '../manifest/manifest.ts';
import { locate } from '../manifest/resolve/inputs.ts';
import type { EnvCommand } from '../manifest/schema/env-commands.ts';
import { ManifestError, type Problem } from '../manifest/source/problem.ts';
import type { CommandHost, Launch } from '../os/host.ts';
import { describeExit, runBriefly } from '../os/spawn/run-briefly.ts';
import { plainReason } from '../util/errors.ts';
import { formatDuration } from '../util/units.ts';

const DEFAULT_TIMEOUT_MS = 10_000;

interface Options {
  readonly host: CommandHost;
  /** Those of the manifest that this one replaces. A command that is unchanged and gave a value is not run again. */
  readonly earlier?: EnvCommands | undefined;
  /** Runs nothing, and only takes over the earlier values. */
  readonly dryRun?: boolean | undefined;
  /** Kills the command that is running, and runs no more. That is no failure. */
  readonly abort?: AbortSignal | undefined;
}

/**
 * Runs a manifest's `envCommands` in turn, and gives its resolver their values. Resolves with a warning for each
 * optional one that failed, and rejects with a `ManifestError` for any other. No message has any of their output.
 */
export async function runEnvCommands({ envCommands, spec }: Manifest, options: Options): Promise<Problem[]> {
  const { earlier, dryRun, abort } = options;
  if (!envCommands) return [];
  const { commands, env, values } = envCommands;
  const warnings: Problem[] = [];
  for (const [name, command] of Object.entries(commands)) {
    const known = isDeepStrictEqual(earlier?.commands[name], command) ? earlier?.values.get(name) : undefined;
    if (abort?.aborted || (dryRun && known === undefined)) continue;
    try {
      const launch = { cwd: spec.directory, env, shell: command.shell };
      values.set(name, known ?? (await outputOf(command, launch, options)));
    } catch (error) {
      if (abort?.aborted) break;
      const message = `the command for the variable ${name} failed: ${plainReason(error)}`;
      const problem = locate(spec, spec.root, { path: ['envCommands', name], message, part: 'key' });
      if (!command.optional) throw new ManifestError([problem]);
      warnings.push(problem);
    }
  }
  return warnings;
}

async function outputOf(command: EnvCommand, launch: Launch, { host, abort }: Options): Promise<string> {
  const { run, timeout = DEFAULT_TIMEOUT_MS } = command;
  const stop = new AbortController();
  const cancel = host.clock.after(timeout, () => stop.abort(`it took more than ${formatDuration(timeout)}`));
  const chunks: Buffer[] = [];
  let bytes = 0;
  const either = abort ? AbortSignal.any([stop.signal, abort]) : stop.signal;
  const status = await runBriefly(host, run, launch, either, {
    write(stream, chunk) {
      if (stream !== 'stdout') return;
      bytes += chunk.length;
      if (bytes > LIMITS.characters) stop.abort('it printed more than the limit of 1 MiB');
      else chunks.push(Buffer.from(chunk));
    },
  }).finally(cancel);
  if (stop.signal.aborted) throw new Error(stop.signal.reason);
  if (status.code !== 0) throw new Error(`it ${describeExit(status)}`);
  const value = Buffer.concat(chunks).toString().trim();
  if (value.includes('\0')) throw new Error('it printed a NUL character');
  return value;
}
