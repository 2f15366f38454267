import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { type ForemanOptions, procfileOf, withForemanDefaults } from '../../../manifest/formats/foreman-options.ts';
import { foremanScope } from '../../../manifest/formats/load-procfile.ts';
import { parseProcfile } from '../../../manifest/formats/procfile.ts';
import { allNodes, commandOnly, isGroup, type Manifest } from '../../../manifest/manifest.ts';
import { isAutoPort, portsOf, portVariable } from '../../../manifest/port-variables.ts';
import type { Problem } from '../../../manifest/source/problem.ts';
import { formatNames } from '../../../util/names.ts';
import { CliError } from '../../errors.ts';
import { fillInEnvCommands } from '../../run/env-commands.ts';
import { runTree } from '../../run/run-tree.ts';
import { MANIFEST_NAMES } from '../../target/find-manifest.ts';
import { loadObeyingSignals } from '../../target/obey-signals.ts';
import { type DotenvFlag, openManifest, warningsOf } from '../../target/open-manifest.ts';
import type { OverrideFlag } from '../../target/overrides.ts';

interface Prepared {
  readonly command: readonly string[];
  readonly env: Record<string, string>;
  readonly warnings: readonly string[];
}

/** Runs one command, or the Procfile entry of that name. Neither a manifest nor a Procfile is needed. */
export async function run(
  words: readonly string[],
  { stopTimeout, dotenv, override, ...flags }: ForemanOptions & DotenvFlag & OverrideFlag & { stopTimeout?: number },
): Promise<never> {
  if (words.length === 0) throw new CliError('give the command to run');
  const { command, env, warnings } = await prepare(words, flags, { dotenv, override });
  return runTree(commandOnly(env), {
    command,
    stopTimeout,
    quiet: true,
    steerable: false,
    commandOwnsCtrlC: true,
    warnings,
  });
}

/** The manifest gives the variables, unless an entry or one of foreman's options asks for foreman's way. */
async function prepare(
  words: readonly string[],
  flags: ForemanOptions,
  { dotenv, override }: DotenvFlag & OverrideFlag,
): Promise<Prepared> {
  const fromManifest = async (file: string | undefined, given: ForemanOptions = {}): Promise<Prepared> => ({
    command: words,
    ...(await variablesOf(await openManifest(file, { ...given, dotenv, override }))),
  });
  const { procfile: named, ...others } = flags;
  if (override || (named && /\.ya?ml$/i.test(named))) return fromManifest(named, others);

  const manifest = MANIFEST_NAMES.find((name) => existsSync(name));
  const found = await loadObeyingSignals((files) => {
    const warnings: Problem[] = [];
    const options = withForemanDefaults(flags, warnings, files);
    const procfile = procfileOf(options);
    const mayBeEntry = words.length === 1 && (named || existsSync(procfile));
    const entries = mayBeEntry ? parseProcfile(files.read(procfile, procfile), []) : [];
    const entry = entries.find(({ name }) => name === words[0]);
    if (manifest && !(entry ?? named ?? options.env ?? options.root)) return { manifest };
    const env = foremanScope(procfile, options, { env: process.env, dotenv, files }, warnings).environment();
    return { warnings, env, entry, directory: options.root ?? dirname(procfile) };
  });
  if (found.manifest !== undefined) return fromManifest(found.manifest);
  const { entry, env, directory } = found;
  if (entry) process.chdir(directory);
  return { command: entry ? ['/bin/sh', '-c', entry.command] : words, env, warnings: warningsOf(found) };
}

/** The root's variables, without the automatic ports: those belong to a running tree, and none is started here. */
async function variablesOf(manifest: Manifest): Promise<Omit<Prepared, 'command'>> {
  const failures = await fillInEnvCommands(manifest);
  const env = manifest.resolver.scope(manifest.root).environment();
  const automatic = new Set<string>();
  for (const node of allNodes(manifest.root)) {
    if (isGroup(node)) continue;
    for (const { label, port } of portsOf(node).filter(({ label }) => isAutoPort(node, label))) {
      automatic.add(String(port));
      for (const owner of [node.name, node.declaredAs, undefined]) {
        const name = portVariable(label, owner);
        if (env[name] !== String(port)) continue;
        const callers = process.env[name];
        if (callers === undefined) delete env[name];
        else env[name] = callers;
      }
    }
  }
  const derived = Object.entries(env)
    .filter(([name, value]) => value !== process.env[name] && value.match(/\d+/g)?.some((n) => automatic.has(n)))
    .map(([name]) => name);
  const advice = `nothing listens on the automatic port in ${formatNames(derived)}; \`jann exec\` has the running tree's`;
  return { env, warnings: [...warningsOf(manifest), ...failures, ...(derived.length > 0 ? [advice] : [])] };
}
