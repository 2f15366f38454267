import type { Problem, Source } from './problem.ts';

/** Every scalar is kept as the text that was typed; the schema decides what it means. */
export type Value = string | Value[] | Mapping;
export type Mapping = { [key: string]: Value };
export type Path = readonly PropertyKey[];

/** The offsets of one entry of a mapping or list. */
export interface Place {
  readonly key: number;
  readonly value: number;
}

export function isMapping(value: Value | undefined): value is Mapping {
  return typeof value === 'object' && !Array.isArray(value);
}

/** Parsed data that remembers where each part of it was written. */
export class Document {
  readonly source: Source;
  readonly #places = new WeakMap<object, Map<string, Place>>();
  readonly #starts = new WeakMap<object, number>();
  root: Value = '';

  constructor(source: Source) {
    this.source = source;
  }

  place(container: Mapping | Value[], key: PropertyKey): Place | undefined {
    return this.#places.get(container)?.get(String(key));
  }

  setPlace(container: Mapping | Value[], key: PropertyKey, place: Place): void {
    this.#places.set(container, (this.#places.get(container) ?? new Map()).set(String(key), place));
  }

  setStart(container: Mapping, offset: number): void {
    this.#starts.set(container, offset);
  }

  /** A problem at the deepest part of `path` that exists under `from`, or else where `from` begins. */
  problem(from: Mapping | Value[], path: Path, message: string, part: keyof Place = 'value'): Problem {
    let offset = this.#starts.get(from) ?? 0;
    let value: Value | undefined = from;
    for (const step of path) {
      const place = typeof value === 'object' ? this.place(value, step) : undefined;
      if (!place) break;
      offset = place[part];
      value = (value as Mapping)[step as string];
    }
    return this.source.problem(offset, message);
  }
}
