import type { Mapping, Place, Value, Written } from '../../source/written.ts';

/** The keys of a mapping. Those that are `undefined` or `false` are left out, and text has the place of the whole. */
export type Keys = Readonly<Record<string, Written | string | undefined | false>>;

export function mappingOf(place: Place, keys: Keys): Written<Mapping> {
  const present = Object.entries(keys).flatMap(([key, item]): [string, Written][] =>
    item === undefined || item === false ? [] : [[key, typeof item === 'string' ? { value: item, place } : item]],
  );
  return {
    value: Object.fromEntries(present.map(([key, { value }]) => [key, value])),
    place: { ...place, entries: Object.fromEntries(present.map(([key, item]) => [key, item.place])) },
  };
}

/** The same, but nothing in place of an empty mapping. */
export function mappingIfAny(place: Place, keys: Keys): Written<Mapping> | undefined {
  const mapping = mappingOf(place, keys);
  return Object.keys(mapping.value).length > 0 ? mapping : undefined;
}

export function listOf(place: Place, items: readonly Written[]): Written<Value[]> {
  return { value: items.map(({ value }) => value), place: { ...place, entries: items.map((item) => item.place) } };
}
