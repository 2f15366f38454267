import { hostname } from 'node:os';
import { resolve } from 'node:path';
import { Budget } from '../../env/budget.ts';
import type { Spec } from '../../spec.ts';
import type { ReadOptions } from '../reader.ts';
import { readGroups } from './groups.ts';
import { Configuration } from './includes.ts';
import { readGlobals } from './keys/globals.ts';
import { warnOfUnused } from './keys/unused.ts';
import { setsOwnVariables } from './process.ts';
import { Report } from './report.ts';
import { Settings } from './settings.ts';
import { treeOf } from './tree.ts';

/** Reads a supervisord.conf, or a file of programs alone. As for supervisord, relative paths start from our own directory. */
export function readSupervisordSpec(path: string, name: string, options: ReadOptions): Spec {
  const { env, files, forConversion, overrides, problems, warnings } = options;
  const directory = process.cwd();
  const report = new Report(problems);
  const shared = { env, files, forConversion, report, budget: new Budget() };
  const expansions = { names: { host_node_name: hostname() }, variables: [], base: directory };

  const configuration = new Configuration(shared);
  const source = configuration.readWithIncludes(path, name, expansions);
  for (const override of overrides) configuration.readWithIncludes(resolve(override), override, expansions);
  const { sections, sources, texts } = configuration;

  const reading = { ...shared, defaults: sections.get('DEFAULT') };
  const section = sections.get('supervisord') ?? { source, offset: 0, header: 'supervisord', entries: new Map() };
  const globals = readGlobals(new Settings(section, reading, expansions), directory);
  const groups = readGroups(sections, globals);
  const root = treeOf(groups, globals);
  warnOfUnused(sections, reading);
  const without = groups.flatMap(({ processes }) => processes).find(({ settings }) => !setsOwnVariables(settings));
  if (without) report.warn(without.settings.section, 'the programs no longer get the variables SUPERVISOR_*');

  warnings.push(...report.warnings);
  return { format: 'supervisord', directory, envFiles: [], root, overrides, sources: [...sources], texts };
}
