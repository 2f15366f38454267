import { didYouMean } from '../../../util/suggest.ts';
import { LIMITS, TOO_MANY_MEMBERS } from '../../limits.ts';
import type { Globals } from './keys/globals.ts';
import type { Process } from './process.ts';
import { readProgram } from './program.ts';
import { giveUp, type Settings } from './settings.ts';
import type { Section, Sections } from './syntax/ini.ts';
import * as values from './syntax/values.ts';

/** A `[group:x]`, or a program that is in none. */
export interface Group {
  readonly name: string;
  readonly priority: number;
  readonly settings: Settings;
  readonly processes: readonly Process[];
}

const DEFAULT_PRIORITY = 999;

/** The groups, in the order of the files. */
export function readGroups(sections: Sections, globals: Globals): Group[] {
  const settingsOf = (section: Section, groupName: string): Settings =>
    globals.settings.with(
      { names: { program_name: nameOf(section), group_name: groupName }, variables: [globals.variables] },
      section,
    );
  const ofKind = (kind: string): Section[] => [...sections.values()].filter(({ header }) => header.startsWith(kind));
  const listed = new Map(
    ofKind('group:').map((section) => [section, programsOf(settingsOf(section, nameOf(section)), sections)]),
  );
  const grouped = new Set([...listed.values()].flat());
  for (const section of ofKind('eventlistener:'))
    globals.settings.reading.report.warn(section, `[${section.header}] is not started, because jann sends no events`);
  for (const section of ofKind('fcgi-program:')) refuseFastCgi(settingsOf(section, nameOf(section)));

  let room: number = LIMITS.members;
  return [...sections.values()].flatMap((section) => {
    const isAlone = section.header.startsWith('program:') && !grouped.has(section);
    const members = isAlone ? [section] : listed.get(section);
    if (!members) return [];
    const name = nameOf(section);
    const settings = settingsOf(section, name);
    const programs = members.map((member) => settingsOf(member, name));
    const priorities = programs.map(priorityOf);
    if (priorities.some((priority, index) => priority < (priorities[index - 1] ?? priority)))
      settings.warn('programs', 'these are spawned in this order, whatever their priorities, as under supervisord');
    const processes = programs.flatMap((program) => {
      const read = readProgram(program, globals, room);
      room -= Math.max(1, read.length);
      return read;
    });
    return { name, priority: priorityOf(settings), settings, processes };
  });
}

function nameOf({ header }: Section): string {
  return header.slice(header.indexOf(':') + 1).trim();
}

function priorityOf(settings: Settings): number {
  return settings.value('priority', values.integer) ?? DEFAULT_PRIORITY;
}

function programsOf(group: Settings, sections: Sections): Section[] {
  if (!group.entry('programs')) group.reading.report.warn(group.section, 'this group has no "programs"');
  const typed = group.typed('programs');
  const names = new Set(group.value('programs', values.list));
  if (names.size > LIMITS.members) giveUp(group.position('programs'), TOO_MANY_MEMBERS);
  return [...names].flatMap((name) => {
    const program = sections.get(`program:${name}`);
    if (program || sections.has(`fcgi-program:${name}`)) return program ?? [];
    const hint = group.reading.budget.maySuggest() ? didYouMean(name, [...sections.values()].map(nameOf)) : '';
    const index = typed.indexOf(name);
    group.error('programs', index < 0 ? 'one of these has no section' : `there is no [program:${name}]${hint}`, index);
    return [];
  });
}

/** Whatever is in front of such a program would find no socket. */
function refuseFastCgi(program: Settings): void {
  const { section, reading } = program;
  const message = `[${section.header}] needs a listening socket as its stdin, which jann does not give`;
  if (reading.forConversion || program.value('autostart', values.boolean) === false)
    reading.report.warn(section, `${message}, so it is left out`);
  else reading.report.error(section, `${message}; make it a [program] that listens itself, or runs under spawn-fcgi`);
}
