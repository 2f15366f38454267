import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { type ForemanOptions, procfileOf, withForemanDefaults } from '../../../manifest/formats/foreman-options.ts';
import { foremanScope } from '../../../manifest/formats/load-procfile.ts';
import { parseProcfile } from '../../../manifest/formats/procfile.ts';
import { commandOnly } from '../../../manifest/manifest.ts';
import type { Problem } from '../../../manifest/source/problem.ts';
import { CliError } from '../../errors.ts';
import { runTree } from '../../run/run-tree.ts';
import { loadObeyingSignals } from '../../target/obey-signals.ts';
import { openProcfile, warningsOf } from '../../target/open-manifest.ts';

export async function start(names: readonly string[], flags: ForemanOptions): Promise<never> {
  const manifest = await openProcfile({ ...flags, names });
  const { color, timestamp = true } = manifest.foreman;
  return runTree(manifest, {
    foreman: { colour: color === true },
    timestamps: timestamp,
    warnings: warningsOf(manifest),
  });
}

/** Runs one command, or the Procfile entry of that name, with the env files' variables. A Procfile is optional. */
export async function run(
  words: readonly string[],
  { stopTimeout, ...flags }: ForemanOptions & { stopTimeout?: number },
): Promise<never> {
  if (words.length === 0) throw new CliError('give the command to run');
  const { warnings, options, procfile, env, entries } = await loadObeyingSignals((files) => {
    const warnings: Problem[] = [];
    const options = withForemanDefaults(flags, warnings, files);
    const procfile = procfileOf(options);
    const env = foremanScope(procfile, options, process.env, files).environment();
    const mayBeEntry = words.length === 1 && (flags.procfile || existsSync(procfile));
    const entries = mayBeEntry ? parseProcfile(files.read(procfile, procfile), []) : [];
    return { warnings, options, procfile, env, entries };
  });
  const entry = entries.find(({ name }) => name === words[0]);
  if (entry) process.chdir(options.root ?? dirname(procfile));
  const command = entry ? ['/bin/sh', '-c', entry.command] : words;
  return runTree(commandOnly(env), {
    command,
    stopTimeout,
    quiet: true,
    steerable: false,
    commandOwnsCtrlC: true,
    warnings: warningsOf({ warnings }),
  });
}
