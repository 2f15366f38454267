import { basename } from 'node:path';
import type { Files } from '../source/files.ts';
import type { Spec } from '../spec.ts';
import type { Reader, ReadOptions } from './reader.ts';
import { readYamlSpec } from './yaml.ts';

/** A Procfile is read apart from these, since it goes with foreman's options. */
export type Format = Exclude<Spec['format'], 'procfile'>;

/** Other tools' readers are loaded only for their files. */
const READERS: Record<Format, () => Promise<Reader>> = {
  jann: async () => readYamlSpec,
  'process-compose': async () => (await import('./process-compose/read.ts')).readProcessComposeSpec,
  supervisord: async () => (await import('./supervisord/read.ts')).readSupervisordSpec,
};

/** Tells a file's format by what only that format has in it, or else by its name. */
export function formatOf(path: string, text: string): Format {
  const name = basename(path);
  if (/^jann\.ya?ml$/.test(name)) return 'jann';
  if (/^\[(supervisord|include|(program|group|eventlistener|fcgi-program):[^\]\n]*)\]/m.test(text))
    return 'supervisord';
  if (/^(["']?)processes\1[ \t]*:/m.test(text) || /^process-compose\b.*\.ya?ml$/.test(name)) return 'process-compose';
  return /^supervisord?\b.*\.(conf|ini)$/.test(name) ? 'supervisord' : 'jann';
}

/** Reads a file of any format but the Procfile. */
export async function readSpec(path: string, name: string, options: ReadOptions): Promise<Spec> {
  const { files } = options;
  const source = files.read(path, name);
  const reader = await READERS[formatOf(path, source.text)]();
  // A pipe gives its text only once.
  const read: Files['read'] = (other, itsName) => (other === path ? source : files.read(other, itsName));
  return reader(path, name, { ...options, files: { ...files, read } });
}
