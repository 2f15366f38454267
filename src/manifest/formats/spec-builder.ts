/* Builds the parts of a spec, each with its place, for the readers of other tools' files. */
import { listOf, type Mapping, mappingOf, type Place, type Written } from '../source/written.ts';

/** Plain text has the place of what it is in. What is false or undefined is left out. */
export type Entry = Written | string | false | undefined;
export type Entries = Readonly<Record<string, Entry>>;

export function at({ place }: { readonly place: Place }, value: string): Written<string> {
  return { value, place };
}

export function mappingAt(place: Place, entries: Entries): Written<Mapping> {
  const given = Object.entries(entries).flatMap(([key, entry]) =>
    placed(entry, place).map((one) => [key, one] as const),
  );
  return mappingOf(given, place);
}

/** Undefined if it would be empty. If its only key is `short`, that key's value stands for it. */
export function briefMappingAt(place: Place, entries: Entries, short = ''): Entry {
  const mapping = mappingAt(place, entries);
  const keys = Object.keys(mapping.value);
  if (keys.length === 0) return undefined;
  return keys.length === 1 && keys[0] === short ? entries[short] : mapping;
}

export function listAt(place: Place, entries: readonly Entry[]): Written {
  const items = entries.flatMap((entry) => placed(entry, place));
  return listOf(items, place);
}

/** Undefined if it would be empty. A single item stands for it. */
export function briefListAt(place: Place, entries: readonly Entry[]): Entry {
  const items = entries.flatMap((entry) => placed(entry, place));
  return items.length > 1 ? listAt(place, items) : items[0];
}

function placed(entry: Entry, place: Place): Written[] {
  if (entry === undefined || entry === false) return [];
  return [typeof entry === 'string' ? { value: entry, place } : entry];
}
