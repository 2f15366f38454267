import { realpathSync } from 'node:fs';
import { isAbsolute, resolve } from 'node:path';

/** The path in `sqlite:PATH`. */
export function sqlitePath(url: string | undefined): string | undefined {
  return /^sqlite:(?:\/\/)?(.*)/s.exec(url ?? '')?.[1];
}

/** The path in `sqlite:PATH`, if it is relative. One that begins with `~` is left for the store to refuse. */
export function relativeStorePath(url: string | undefined): string | undefined {
  const path = sqlitePath(url);
  return path && path !== ':memory:' && !path.startsWith('~') && !isAbsolute(path) ? path : undefined;
}

/** `url` with a relative SQLite path taken from `directory`, so that it names one file wherever it is used. */
export function anchorStore(url: string, directory: string): string {
  const path = relativeStorePath(url);
  return path ? `sqlite:${resolve(realDirectory(directory), path)}` : url;
}

/** A `..` has to lead to the same place whether or not the directory was named through a symbolic link. */
function realDirectory(directory: string): string {
  try {
    return realpathSync(directory);
  } catch {
    return directory;
  }
}
