import { basename, dirname, isAbsolute, join, resolve } from 'node:path';
import { InterpolationError, interpolate } from '../../env/interpolate.ts';
import type { Scope } from '../../env/scope.ts';
import { LIMITS, TOO_MANY_MEMBERS } from '../../limits.ts';
import { itemsOf, type Place, type Written } from '../../source/written.ts';
import { hasUsualName, type NamedFile } from '../yaml-file.ts';
import type { FileSet } from './file-set.ts';

/** One entry of `include`. */
export interface Include extends NamedFile {
  readonly place: Place;
}

const OTHER_TOOLS_FILE = /^(Procfile(\.\w+)?|process-compose\.ya?ml|supervisord\.conf)$/;
/** Leaves room in a name for `:all`. */
const LONGEST_NAME = 60;

/** The files that an `include` key names. They decide which env files there are, so paths see only `caller`. */
export function includesIn(key: Written, caller: Scope, set: FileSet): Include[] {
  if (Array.isArray(key.value) && key.value.length > LIMITS.members) set.refuse(key.place, TOO_MANY_MEMBERS);
  const items = Array.isArray(key.value) ? itemsOf(key) : [key];
  // A file that is included again counts again, or else nothing would bound the visits to the disk.
  for (const { place } of items) set.countMember(place);
  return items.map((item) => {
    const { place } = item;
    const given = pathIn(item, caller, set);
    const path = resolve(set.directoryOf(place), given);
    const name = isAbsolute(given) ? path : join(dirname(place.file), given);
    if (OTHER_TOOLS_FILE.test(basename(path)))
      set.refuse(place, `include: ${name} is another tool's file; \`jann init\` in its directory converts it`);
    if (set.options.files.stamp(path).kind !== 'directory') return { path, name, place };
    const inside = ['jann.yaml', 'jann.yml'].find((file) => set.exists(join(path, file))) ?? 'jann.yaml';
    return { path: join(path, inside), name: join(name, inside), place };
  });
}

function pathIn({ value, place }: Written, caller: Scope, set: FileSet): string {
  try {
    const path = typeof value === 'string' ? interpolate(value, caller) : '';
    if (path.trim() !== '' && !path.includes('\0')) return path;
  } catch (error) {
    if (!(error instanceof InterpolationError)) throw error;
    set.refuse(place, `include: ${error.message}`);
  }
  return set.refuse(place, 'include: expected a path, or a list of paths');
}

/** `api` for api/jann.yaml, and `db` for db.yaml. */
export function defaultNameOf(path: string): string {
  const word = hasUsualName(path) ? basename(dirname(path)) : basename(path).replace(/(\.jann)?\.\w+$/, '');
  const name = word
    .normalize()
    .replace(/[^\p{L}\p{N}_.:-]+/gu, '-')
    .replace(/^[.:-]+/, '');
  return [...name]
    .slice(0, LONGEST_NAME)
    .join('')
    .replace(/^(jann)?$/, 'included');
}
