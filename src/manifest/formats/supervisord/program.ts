import { TOO_MANY_MEMBERS } from '../../limits.ts';
import type { Globals } from './keys/globals.ts';
import { type Process, readProcess, setsOwnVariables } from './process.ts';
import { giveUp, type Settings } from './settings.ts';
import { textOf } from './syntax/ini.ts';
import { hasReference, reference } from './syntax/references.ts';
import * as values from './syntax/values.ts';

/** The processes of one `[program:x]`, in the order in which they are spawned. There may be `room` more members. */
export function readProgram(program: Settings, globals: Globals, room: number): Process[] {
  const first = program.value('numprocs_start', values.integer) ?? 0;
  const count = program.written('numprocs', (text) => String(Math.max(0, values.integer(text))));
  const numprocs = Number(count?.value ?? 1);
  if (numprocs > room) giveUp(program.position('numprocs'), TOO_MANY_MEMBERS);
  if (numprocs > 1 && !program.typed('process_name').includes('%(process_num)')) {
    program.error('numprocs', 'with more than one, process_name must have %(process_num)d in it');
    return [];
  }
  if (count && numprocs !== 1 && program.reading.forConversion) {
    const areAlike = replicasAreTheSame(program, first);
    // A count that comes from a variable can only be `replicas`.
    if (!areAlike && Number.isNaN(numprocs))
      program.warn('numprocs', '%(process_num) becomes JANN_REPLICA, which counts from 1 and has no padding');
    if (areAlike || Number.isNaN(numprocs)) {
      const names = {
        process_num: { number: reference('JANN_REPLICA') },
        numprocs: { number: program.text('numprocs') ?? '' },
      };
      const process = readProcess(program, program.with({ names }), globals);
      return process ? [{ ...process, name: programName(program), keys: { ...process.keys, replicas: count } }] : [];
    }
  }
  return Array.from({ length: numprocs }, (_, index) => first + index)
    .flatMap((number) => {
      const process = readProcess(program, program.with({ names: { process_num: number, numprocs } }), globals);
      if (!process || !program.reading.forConversion) return process ?? [];
      if (numprocs === 1) return { ...process, name: programName(program) };
      return hasReference(process.name) ? { ...process, name: `${programName(program)}_${number}` } : process;
    })
    .sort(byName);
}

export function byName(a: { readonly name: string }, b: { readonly name: string }): number {
  return Number(a.name > b.name) - Number(a.name < b.name);
}

function programName(program: Settings): string {
  return String(program.expansions.names.program_name);
}

/** Whether the processes differ only in their names, or in a number that JANN_REPLICA gives as well. */
function replicasAreTheSame(program: Settings, first: number): boolean {
  const entries = [...(program.reading.defaults?.entries ?? []), ...program.section.entries];
  const text = entries.flatMap(([key, entry]) => (key === 'process_name' ? [] : textOf(entry))).join('\n');
  return !setsOwnVariables(program) && !(first === 1 ? /%\(process_num\)[^sd]/ : /%\(process_num\)/).test(text);
}
