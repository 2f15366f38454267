import { LIMITS } from '../../limits.ts';
import type { Written } from '../../source/written.ts';
import type { NodeSpec } from '../../spec.ts';
import { briefMappingAt, listAt, mappingAt } from '../spec-builder.ts';
import type { Group } from './groups.ts';
import { envKeys } from './keys/environment.ts';
import { cwdAt, type Globals } from './keys/globals.ts';
import type { Process } from './process.ts';
import { byName } from './program.ts';
import type { Settings } from './settings.ts';

/** The root of the spec. No end stops anybody else, and the run goes on until it is asked to stop. */
export function treeOf(groups: readonly Group[], globals: Globals): NodeSpec {
  const { settings } = globals;
  const { forConversion, report } = settings.reading;
  // Where no priority was asked for, a manifest reads best in the order of the file.
  const isOrdered = !forConversion || groups.some(({ priority }) => priority !== groups[0]?.priority);
  const inOrder = isOrdered ? groups.toSorted((a, b) => a.priority - b.priority || byName(a, b)) : groups;
  const names = new Names();
  const members = withoutNamesakes(inOrder).flatMap((group) => nodeOf(group, names) ?? []);
  if (members.length === 0) report.warn(settings.section, 'there is no program to run');
  const place = settings.place();
  return mappingAt(place, {
    essential: 'false',
    keepAlive: 'true',
    // supervisord passes none on, and is sent SIGUSR2 when logs have been rotated.
    forwardSignals: !forConversion && listAt(place, []),
    cwd: cwdAt(settings, globals.cwd),
    env: briefMappingAt(settings.place('environment'), envKeys(settings, globals.variables)),
    stopOrder: isOrdered && 'reverse',
    parallel: listAt(place, members),
  });
}

/** supervisord keeps the first group of a name. */
function withoutNamesakes(groups: readonly Group[]): Group[] {
  const firsts = new Map<string, Group>();
  for (const group of groups) {
    const { section, reading } = group.settings;
    if (!firsts.has(group.name)) firsts.set(group.name, group);
    else
      reading.report.warn(section, 'another group or program has this name, so it is left out, as under supervisord');
  }
  return [...firsts.values()];
}

/** Members have the names that supervisorctl shows: `web`, or `group:process`. */
function nodeOf({ name, settings, processes }: Group, names: Names): NodeSpec | undefined {
  const byItsName = new Map<string, Process>();
  for (const process of processes) {
    byItsName
      .get(process.name)
      ?.settings.warn(
        'process_name',
        'a later process of the group has this name and replaces it, as under supervisord',
      );
    byItsName.set(process.name, process);
  }
  const command = (wanted: string, process: Process): NodeSpec =>
    mappingAt(process.settings.place(), { name: names.take(wanted, process.settings), ...process.keys });
  const only = byItsName.size === 1 ? byItsName.get(name) : undefined;
  if (only) return command(name, only);
  if (byItsName.size === 0) return undefined;
  const ownName = names.take(name, settings);
  const members = [...byItsName.values()].map((process) => command(`${ownName.value}:${process.name}`, process));
  return mappingAt(settings.place(), { name: ownName, parallel: listAt(settings.place('programs'), members) });
}

/** Hands out names that jann allows, each once. */
class Names {
  /** By name: how often it has been asked for. jann labels its own lines. */
  readonly #uses = new Map([['jann', 1]]);

  take(wanted: string, settings: Settings): Written<string> {
    const characters = [...(wanted || '_').replace(/^[.:-]|[^\p{L}\p{N}_.:-]/gu, '_')];
    const withSuffix = (suffix: string): string =>
      characters.slice(0, LIMITS.nameLength - suffix.length).join('') + suffix;
    const plain = withSuffix('');
    let [name, use] = [plain, this.#uses.get(plain) ?? 1];
    while (this.#uses.has(name)) name = withSuffix(`-${++use}`);
    this.#uses.set(name, 1).set(plain, use);
    if (name !== wanted)
      settings.reading.report.warn(settings.section, `jann cannot use this name, and calls it "${name}"`);
    return settings.at('process_name', name);
  }
}
