import { didYouMean } from '../../../../util/suggest.ts';
import { LIMITS } from '../../../limits.ts';
import type { Notes } from '../notes.ts';
import type { Setting } from './fields.ts';
import { type Process, processKeys } from './keys.ts';

type Processes = ReadonlyMap<string, Setting<Process>>;

/** Each process, merged over the one that it `extends`. */
export function withInheritance(processes: Processes, notes: Notes): Processes {
  const resolved = new Map<string, Setting<Process>>();
  const resolve = (name: string, own: Setting<Process>, heirs: readonly string[]): Setting<Process> => {
    const parent = own.value.extends;
    if (!parent) return own;
    const known = resolved.get(name);
    if (known) return known;
    const [base, chain] = [processes.get(parent.value), [...heirs, name]];
    let merged = own;
    if (!base) {
      const hint = notes.budget.maySuggest() ? didYouMean(parent.value, processes.keys()) : '';
      notes.error(parent.place, `extends: there is no process "${parent.typed ?? parent.value}"${hint}`);
    } else if (chain.includes(parent.value)) notes.error(parent.place, 'extends: this makes a cycle of processes');
    else if (chain.length > LIMITS.levels)
      notes.error(parent.place, `extends: this is deeper than the limit of ${LIMITS.levels} processes`);
    else merged = processKeys.merge(resolve(parent.value, base, chain), own, notes);
    resolved.set(name, merged);
    return merged;
  };
  return new Map([...processes].map(([name, process]) => [name, resolve(name, process, [])]));
}
