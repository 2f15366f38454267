import { BadValue, NO_BREAK_SPACE, parseChoice } from '../../../../util/parse.ts';
import { didYouMean } from '../../../../util/suggest.ts';
import type { Place } from '../../../source/written.ts';
import { keyOf, type Notes } from '../notes.ts';
import { TRUE, type YamlNode } from '../text/document.ts';
import { evaluate } from '../text/evaluate.ts';
import { hasPlaceholder } from '../text/placeholders.ts';

export interface Setting<T> {
  readonly value: T;
  readonly place: Place;
  /** Its key as typed. Unlike the key itself, it may be shown. */
  readonly key: string;
  /** Set if the value came from a variable: the text as typed, which may be shown. */
  readonly typed?: string | undefined;
  /** In a conversion, the placeholders that a number was typed with. */
  readonly reference?: string | undefined;
}

/** How one kind of value is read, and how a later file's or an heir's is merged over it. */
export interface Field<T> {
  /** A null gives nothing, and so does a bad value, which is reported. */
  read(node: YamlNode): Setting<T> | undefined;
  merge(under: Setting<T>, over: Setting<T>, notes: Notes): Setting<T>;
}

export type ValueOf<F> = F extends Field<infer T> ? T : never;

export function settingOf<T>({ place, key }: YamlNode, value: T): Setting<T> {
  return { value, place, key };
}

function expected(node: YamlNode, what: string): undefined {
  const why = node.text?.includes('\u00a0') ? NO_BREAK_SPACE : `expected ${what}`;
  if (!node.isNull) node.reading.notes.error(node.place, node.key ? `${node.key}: ${why}` : why);
  return undefined;
}

/** process-compose cannot tell `unset` from a key that is left out, so that never replaces an earlier value. */
function scalar<T>(parse: (text: string) => T, unset: T, references: 'text' | 'kept' | 'lost'): Field<T> {
  return {
    read(node) {
      const { text, key, place, reading } = node;
      if (text === undefined || node.isNull) return expected(node, 'a single value');
      const isOpen = references !== 'text' && !reading.lookup && hasPlaceholder(text);
      const parts = isOpen ? reading.placeholders.split(text) : [text];
      const known = parts.map((part) => evaluate(part, () => '', reading.notes.budget)).join('');
      const isKept = isOpen && references === 'kept' && known !== '';
      if (isOpen && !isKept) reading.notes.warn(place, `${key}: this is converted as if its variable were not set`);
      try {
        const reference = isKept ? text : undefined;
        return known === '' ? undefined : { value: parse(known), place, key, typed: node.typed, reference };
      } catch (error) {
        if (!(error instanceof BadValue)) throw error;
        reading.notes.error(place, `${key}: ${error.message}`);
        return undefined;
      }
    },
    merge(under, over, notes) {
      if (over.value !== unset || under.value === unset) return over;
      notes.warn(over.place, `${over.key}: as under process-compose, this value cannot undo an earlier one`);
      return under;
    },
  };
}

/** A number in any of the forms of Go's YAML. */
export function parseNumber(text: string): number {
  const [, sign, digits = ''] = /^([-+]?)(\.?\d.*)$/.exec(text.replaceAll('_', '')) ?? [];
  return sign === undefined ? Number.NaN : Number(digits.replace(/^0(?=[0-7]+$)/, '0o')) * (sign === '-' ? -1 : 1);
}

function parseWhole(text: string): number {
  const number = Math.trunc(parseNumber(text));
  if (Number.isFinite(number)) return number;
  throw new BadValue('expected a whole number');
}

function parseFlag(text: string): boolean {
  if (TRUE.test(text) || /^(false|no|n|off)$/i.test(text)) return TRUE.test(text);
  throw new BadValue('expected true or false');
}

export const text: Field<string> = scalar((typed) => typed, '', 'text');
export const flag: Field<boolean> = scalar(parseFlag, false, 'lost');
export const whole: Field<number> = scalar(parseWhole, 0, 'lost');
/** A number that a manifest takes as it is, so that a reference in it can stay. */
export const amount: Field<number> = scalar(parseWhole, 0, 'kept');

/** The first word is the default. */
export function word<const T extends string>(...words: [T, ...T[]]): Field<T> {
  return scalar((typed) => parseChoice(typed, words), words[0], 'lost');
}

/** A later value takes the place of the whole of an earlier one. */
export function replaced<T>({ read }: Field<T>): Field<T> {
  return { read, merge: (under, over) => (Array.isArray(over.value) && over.value.length === 0 ? under : over) };
}

/** A null counts as `empty`. */
export function orEmpty<T>(field: Field<T>, empty: T): Field<T> {
  return { ...field, read: (node) => (node.isNull ? settingOf(node, empty) : field.read(node)) };
}

/** A later list is appended. */
export function list<T>(item: Field<T>, what = 'a list'): Field<Setting<T>[]> {
  return {
    read(node) {
      const items = node.items()?.flatMap((one) => item.read(one) ?? []);
      return items ? settingOf(node, items) : expected(node, what);
    },
    merge(under, over, { budget }) {
      budget.spend(under.value.length);
      return { ...over, value: [...under.value, ...over.value] };
    },
  };
}

/** A mapping whose keys the user chooses. */
export function table<T>(entry: Field<T>): Field<Map<string, Setting<T>>> {
  return {
    read(node) {
      const entries = node.entries()?.flatMap(([key, child]): [string, Setting<T>][] => {
        const setting = entry.read(child);
        return setting ? [[key, setting]] : [];
      });
      return entries ? settingOf(node, new Map(entries)) : expected(node, 'a mapping');
    },
    merge(under, over, notes) {
      notes.budget.spend(under.value.size);
      const value = new Map(under.value);
      for (const [key, later] of over.value) {
        const earlier = value.get(key);
        value.set(key, earlier ? entry.merge(earlier, later, notes) : later);
      }
      return { ...over, value };
    },
  };
}

type Shape = Readonly<Record<string, Field<unknown>>>;
type Struct<S extends Shape> = { readonly [K in keyof S]?: Setting<ValueOf<S[K]>> | undefined };

/** A mapping with known keys. With `isChecked`, `is_strict` refuses any other. */
export function struct<S extends Shape>(shape: S, isChecked = false): Field<Struct<S>> {
  return {
    read(node) {
      const entries = node.entries();
      if (!entries) return expected(node, 'a mapping');
      const value: Record<string, Setting<unknown> | undefined> = {};
      const { notes } = node.reading;
      for (const [key, child] of entries) {
        if (Object.hasOwn(shape, key)) value[key] = shape[key]?.read(child);
        else if (!key.startsWith('x-')) {
          const message = `unknown key "${child.key}"${notes.budget.maySuggest() ? didYouMean(key, Object.keys(shape)) : ''}`;
          if (isChecked) notes.lapse(keyOf(child.place), message, 'it is ignored');
          else notes.warn(keyOf(child.place), `${message}; it is ignored`);
        }
      }
      return settingOf(node, value as Struct<S>);
    },
    merge(under, over, notes) {
      const value: Record<string, Setting<unknown> | undefined> = { ...under.value };
      for (const [key, later] of Object.entries<Setting<unknown> | undefined>(over.value)) {
        const earlier = value[key];
        value[key] = earlier && later ? shape[key]?.merge(earlier, later, notes) : (later ?? earlier);
      }
      return { ...over, value: value as Struct<S> };
    },
  };
}

/** A key of which only the presence counts. */
export const present: Field<true> = {
  read: (node) => (node.isNull ? undefined : settingOf(node, true)),
  merge: (_, over) => over,
};

/** A key for process-compose's TUI, server or own log. */
export const unused: Field<true> = {
  ...present,
  read(node) {
    if (!node.isNull) node.reading.notes.unused(keyOf(node.place), node.key);
    return undefined;
  },
};
