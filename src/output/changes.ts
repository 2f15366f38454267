import type { Change } from '../supervisor/events.ts';
import { formatNames } from '../util/names.ts';
import { printable } from './text.ts';

const REASONS = { group: 'it is in another group', kind: 'it is of another kind', failed: 'it had failed' };

/** One step of a reload, such as `restart web (changed: run, $DEBUG)`. */
export function describeChange({ action, name, keys, variables, because, with: other }: Change): string {
  const changed = [...keys, ...variables.map((variable) => `$${variable}`)];
  const notes = [
    ...(changed.length > 0 ? [`changed: ${formatNames(changed)}`] : []),
    ...(because ? [REASONS[because]] : []),
    ...(other ? [`with ${other}`] : []),
  ];
  return printable(`${action} ${name}${notes.length > 0 ? ` (${notes.join('; ')})` : ''}`);
}
