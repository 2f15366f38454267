import { isAbsolute, normalize } from 'node:path';
import type { Settings } from '../settings.ts';
import { hasReference, reference } from '../syntax/references.ts';

/** `path` with the caller's home in place of a leading `~`. */
export function withHome(path: string, key: string, settings: Settings): string {
  const { env, forConversion } = settings.reading;
  if (!path.startsWith('~')) return path;
  const home = forConversion ? reference('HOME') : env.HOME;
  if (/^~(\/|$)/.test(path) && home) return home + path.slice(1);
  settings.warn(key, 'jann expands only "~/", and only if HOME is set; write the whole path');
  return path;
}

/** The `path` that `key` gives, as the spec needs it. If it is relative, it starts from supervisord's own `cwd`. */
export function pathFrom(cwd: string | undefined, path: string, key: string, settings: Settings): string {
  const isAnchored = isAbsolute(path) || path.startsWith('\0') || settings.typed(key).startsWith('%(here)');
  const whole = cwd === undefined || isAnchored ? path : `${cwd}/${path}`;
  return settings.reading.forConversion && !hasReference(whole) ? normalize(whole) : whole;
}
