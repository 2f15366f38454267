import { basename } from 'node:path';
import { KINDS } from '../schema/node.ts';
import type { Files } from '../source/files.ts';
import type { Spec } from '../spec.ts';
import type { Reader, ReadOptions } from './reader.ts';
import { readYamlSpec } from './yaml.ts';
import { hasUsualName } from './yaml-file.ts';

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
  if (hasUsualName(path)) return 'jann';
  if (/^\[(supervisord|include|(program|group|eventlistener|fcgi-program):[^\]\n]*)\]/m.test(text))
    return 'supervisord';
  if (/^process-compose\b.*\.ya?ml$/.test(name) || isComposeProject(text)) return 'process-compose';
  return /^supervisord?\b.*\.(conf|ini)$/.test(name) ? 'supervisord' : 'jann';
}

function isComposeProject(text: string): boolean {
  const keys = topLevelKeys(text);
  // A manifest in which somebody has tried `extends` is better refused as a manifest.
  const isNode = KINDS.some((kind) => keys.includes(kind));
  return keys.includes('processes') || (keys.includes('extends') && !isNode);
}

/** Of JSON, which tools such as Nix generate, or else of YAML in block style. */
function topLevelKeys(text: string): string[] {
  try {
    return Object.keys(JSON.parse(text));
  } catch {
    return [...text.matchAll(/^["']?(\w+)["']?[ \t]*:/gm)].map(([, key = '']) => key);
  }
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
