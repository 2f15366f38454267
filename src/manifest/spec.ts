import type { Mapping, Value, Written } from './source/written.ts';

/** One node as its file gives it, with its members. No variable is expanded, and no default is filled in. */
export type NodeSpec = Written<Mapping>;

/** What the reader of any format gives. It is plain data, which survives a round trip through JSON. */
export interface Spec {
  /** In a Procfile, env files win over the caller's variables, and no `<NAME>_PORT` is set. */
  readonly format: 'jann' | 'procfile';
  /** The absolute path that relative paths start from. */
  readonly directory: string;
  /** The absolute paths of the env files that were given from outside the file, as by foreman's `-e`. */
  readonly envFiles: readonly string[];
  /** The absolute path of the `.env` that applies though nobody names it. There may be no such file. */
  readonly dotenv?: string | undefined;
  readonly root: NodeSpec;
  /** The text of each file that a place names, so that a problem can quote its line. */
  readonly texts: Readonly<Record<string, string>>;
}

/** Whether two specs say the same, whatever their layout, comments and anchors. */
export function sameSpec(a: Spec, b: Spec): boolean {
  const settingsOf = ({ format, directory, dotenv = '', envFiles }: Spec): Value => [
    format,
    directory,
    dotenv,
    ...envFiles,
  ];
  return sameValue(settingsOf(a), settingsOf(b)) && sameNodeSpec(a.root, b.root);
}

/** The same for two nodes with their members. What they inherit from the groups around them is not compared. */
export function sameNodeSpec(a: NodeSpec, b: NodeSpec): boolean {
  return sameValue(a.value, b.value);
}

/** The order of keys counts only in `env`, where each value sees those before it. */
function sameValue(a: Value | undefined, b: Value | undefined, keepsOrder = false): boolean {
  if (typeof a !== 'object' || typeof b !== 'object') return a === b;
  const keysOf = (value: object): string[] => (keepsOrder ? Object.keys(value) : Object.keys(value).sort());
  const [keys, otherKeys] = [keysOf(a), keysOf(b)];
  if (Array.isArray(a) !== Array.isArray(b) || keys.length !== otherKeys.length) return false;
  return keys.every(
    (key, index) => key === otherKeys[index] && sameValue((a as Mapping)[key], (b as Mapping)[key], key === 'env'),
  );
}
