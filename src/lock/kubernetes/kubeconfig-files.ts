import { dirname, resolve } from 'node:path';
import { parseDocument } from 'yaml';
import { badSettings, readText } from './cluster.ts';

type Mapping = Readonly<Record<string, unknown>>;

const asMapping = (value: unknown): Mapping => (typeof value === 'object' && value !== null ? (value as Mapping) : {});

/** A cluster, user or context of a kubeconfig. */
export class Entry {
  /** Such as `the user "admin" in /home/me/.kube/config`. */
  readonly description: string;
  readonly #file: string;
  readonly #fields: Mapping;

  constructor(description: string, file: string, fields: Mapping) {
    this.description = description;
    this.#file = file;
    this.#fields = fields;
  }

  /** Tools write unused fields as null or as empty, so those count as absent. */
  has(field: string): boolean {
    const value = this.#fields[field] ?? '';
    return typeof value === 'object' ? Object.keys(value).length > 0 : value !== '';
  }

  text(field: string): string | undefined {
    const value = this.#fields[field];
    if (!this.has(field)) return undefined;
    if (typeof value === 'object') throw badSettings(`${field} of ${this.description} is not text`);
    return String(value);
  }

  /** A relative path starts at the directory of the kubeconfig. */
  path(field: string): string | undefined {
    const path = this.text(field);
    return path && resolve(dirname(this.#file), path);
  }

  /** PEM that is given in base64 as `FIELD-data`, or else in the file that `FIELD` names. */
  pem(field: string): { text: string; source: string } | undefined {
    const [data, path] = [this.text(`${field}-data`), this.path(field)];
    const found = data
      ? { text: Buffer.from(data, 'base64').toString(), source: `${field}-data of ${this.description}` }
      : path && { text: readText(path), source: path };
    if (found && !found.text.includes('-----BEGIN ')) throw badSettings(`${found.source} holds no PEM`);
    return found || undefined;
  }
}

/** Kubeconfig files, merged as kubectl merges them: the first file to define something wins. */
export class KubeconfigFiles {
  readonly #files: readonly { readonly path: string; readonly content: Mapping }[];
  readonly #description: string;

  constructor(paths: readonly string[]) {
    this.#files = paths.map((path) => ({ path, content: parse(path) }));
    this.#description = paths.join(', ');
  }

  currentContext(): Entry {
    const name = this.#files.map(({ content }) => content['current-context']).find(Boolean);
    if (!name) throw badSettings(`there is no current-context in ${this.#description}`);
    return this.entry('context', String(name));
  }

  entry(kind: 'cluster' | 'user' | 'context', name: string): Entry {
    for (const { path, content } of this.#files) {
      const list = content[`${kind}s`];
      const found = Array.isArray(list) && list.map(asMapping).find((item) => String(item.name) === name);
      if (found) return new Entry(`the ${kind} "${name}" in ${path}`, path, asMapping(found[kind]));
    }
    throw badSettings(`there is no ${kind} "${name}" in ${this.#description}`);
  }
}

function parse(path: string): Mapping {
  const document = parseDocument(readText(path), { merge: true, logLevel: 'error' });
  const [error] = document.errors;
  // The parser's messages quote the file, which holds secrets.
  if (error) throw badSettings(`${path} is not valid YAML, at line ${error.linePos?.[0].line}`);
  try {
    return asMapping(document.toJS());
  } catch {
    throw badSettings(`${path} has a YAML alias that cannot be resolved`);
  }
}
