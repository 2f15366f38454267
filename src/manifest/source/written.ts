/** Every scalar is kept as the text that was typed; the schema decides what it means. */
export type Value = string | Value[] | Mapping;
export type Mapping = { [key: string]: Value };
export type Path = readonly PropertyKey[];

/** Where a value is in its file. Offsets count characters. */
export interface Place {
  readonly file: string;
  readonly offset: number;
  /** Where its key is, if it is a value in a mapping. */
  readonly keyOffset?: number;
  /** Set on the root of a file that another includes. */
  readonly isIncluded?: true;
  /** A command as it was typed, if its reader has put variables' values into it. This is what may be shown. */
  readonly shown?: string;
  /** The places of a mapping's or a list's entries. An entry that has none here has the place of the whole. */
  readonly entries?: Readonly<Record<string, Place>> | readonly Place[];
}

/** A value as a file gives it. The places are kept beside it, so that the value can be compared without them. */
export interface Written<V extends Value = Value> {
  readonly value: V;
  readonly place: Place;
}

export function isMapping(value: Value | undefined): value is Mapping {
  return typeof value === 'object' && !Array.isArray(value);
}

export function holdsMapping(written: Written): written is Written<Mapping> {
  return isMapping(written.value);
}

/** What `path` leads to, if there is anything. */
export function entryAt(from: Written, path: Path): Written | undefined {
  let { value, place } = from;
  for (const key of path.map(String)) {
    if (typeof value === 'string' || !Object.hasOwn(value, key)) return undefined;
    const { entries = {}, ...whole } = place;
    value = (value as Mapping)[key] as Value;
    place = Object.hasOwn(entries, key) ? ((entries as Record<string, Place>)[key] as Place) : whole;
  }
  return { value, place };
}

/** The place of the deepest part of `path` that exists. */
export function placeAt(from: Written, path: Path): Place {
  return entryAt(from, path)?.place ?? placeAt(from, path.slice(0, -1));
}

/** The items of a list. Any other value has none. */
export function itemsOf(list: Written | undefined): Written[] {
  return list && Array.isArray(list.value) ? list.value.map((_, index) => entryAt(list, [index]) as Written) : [];
}

/** The entries of a mapping. Any other value has none. */
export function entriesOf(mapping: Written): Map<string, Written> {
  const keys = isMapping(mapping.value) ? Object.keys(mapping.value) : [];
  return new Map(keys.map((key) => [key, entryAt(mapping, [key]) as Written]));
}

export function listOf(items: readonly Written[], place: Place): Written {
  return { value: items.map(({ value }) => value), place: { ...place, entries: items.map((item) => item.place) } };
}

export function mappingOf(entries: Iterable<readonly [string, Written]>, place: Place): Written<Mapping> {
  const all = [...entries];
  return {
    value: Object.fromEntries(all.map(([key, { value }]) => [key, value])),
    place: { ...place, entries: Object.fromEntries(all.map(([key, entry]) => [key, entry.place])) },
  };
}
