import { didYouMean } from '../../util/suggest.ts';
import { mismatch, nameOf, type Place, type Rule, warnOfMistake } from './checked.ts';

type Fields = Readonly<Record<string, unknown>>;
/** A rule for every key of `T`, so that a new option does not compile until it has one. */
export type Shape<T> = { readonly [Key in keyof T]-?: Rule };

/** `null` is as good as leaving it out. */
export function optional(rule: Rule): Rule {
  return (value, place) => (value === undefined || value === null ? undefined : rule(value, place));
}

/** Every rule of `rules`, for a key that may be left out. */
export function allOptional<Key extends string>(rules: Readonly<Record<Key, Rule>>): Record<Key, Rule> {
  const entries = Object.entries<Rule>(rules).map(([key, rule]) => [key, optional(rule)]);
  return Object.fromEntries(entries);
}

/** An object with the keys of `shape`. Any other key is a warning. The caller's object is never changed. */
export function object<T = Fields>(shape: NoInfer<Shape<T>>, onUnknown = warnOfMistake): Rule {
  const rules = Object.entries<Rule>(shape);
  const known = Object.keys(shape);
  return (value, place) => {
    const fields = fieldsOf(value, place);
    for (const key of Object.keys(fields)) {
      if (known.includes(key) || fields[key] === undefined) continue;
      const hint = didYouMean(key, known) || `; it takes ${known.join(', ')}`;
      onUnknown(new TypeError(`${nameOf(place)} has the unknown key "${key}"${hint}`));
    }
    const results = rules.map(([key, rule]) => [key, rule(fields[key], below(place, `.${key}`))] as const);
    if (results.every(([key, result]) => Object.is(result, fields[key]))) return fields;
    return { ...fields, ...Object.fromEntries(results.filter(([key]) => key in fields)) };
  };
}

/** Like `object`, and any other key is an error. For functions that have never let one pass. */
export function strictObject<T>(shape: NoInfer<Shape<T>>): Rule {
  return object<T>(shape, (error) => {
    throw error;
  });
}

/** An object that may be left out, also as `condition && {…}`. */
export function settings(rule: Rule): Rule {
  return (value, place) => (value ? rule(value, place) : undefined);
}

/** An object with any keys. */
export function record(rule: Rule): Rule {
  return (value, place) => {
    const entries = Object.entries(fieldsOf(value, place));
    return Object.fromEntries(entries.map(([key, item]) => [key, rule(item, below(place, `.${key}`))]));
  };
}

/** An array, or anything else that can be iterated but a string. */
export function list(rule: Rule): Rule {
  return (value, place) => {
    if (typeof value === 'string' || !(Symbol.iterator in Object(value))) throw mismatch(place, 'an array', value);
    return Array.from(value as Iterable<unknown>, (item, index) => rule(item, below(place, `[${index}]`)));
  };
}

export function oneOrMany(rule: Rule): Rule {
  return (value, place) => (Array.isArray(value) ? list(rule) : rule)(value, place);
}

export function fieldsOf(value: unknown, place: Place): Fields {
  const isObject = typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Promise);
  if (isObject) return value as Fields;
  throw mismatch(place, 'an object', value);
}

function below(place: Place, step: string): Place {
  return { ...place, path: place.path + step };
}
