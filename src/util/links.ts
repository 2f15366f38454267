import { readlinkSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve, sep } from 'node:path';

/** As many as Linux follows before it gives ELOOP. */
const MOST_LINKS = 40;

/** Whether `path` is `directory` or lies below it. Both must be absolute and normalized. */
export function isWithin(path: string, directory: string): boolean {
  return path === directory || path.startsWith(directory.endsWith(sep) ? directory : directory + sep);
}

/**
 * Like `realpath`, but the path need not exist. In a loop of links, the result is one of them.
 * `beforeStep` is called with each path on the way, just before it is looked at.
 */
export function resolveLinks(path: string, beforeStep?: (step: string) => void): string {
  const names = resolve(path).split(sep);
  let resolved: string = sep;
  let links = 0;
  for (let name = names.shift(); name !== undefined; name = names.shift()) {
    resolved = join(resolved, name);
    if (name === '' || name === '.' || name === '..') continue;
    beforeStep?.(resolved);
    const target = links < MOST_LINKS ? targetOf(resolved) : undefined;
    if (target === undefined) continue;
    links++;
    names.unshift(...target.split(sep));
    resolved = isAbsolute(target) ? sep : dirname(resolved);
  }
  return resolved;
}

function targetOf(path: string): string | undefined {
  try {
    return readlinkSync(path);
  } catch {
    return undefined;
  }
}
