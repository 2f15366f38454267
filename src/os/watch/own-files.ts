import type { Stats } from 'node:fs';
import { isWithin, resolveLinks } from '../../util/links.ts';
import { cacheDirectory, stateDirectory } from '../../util/xdg.ts';
import type { OwnFiles } from '../host.ts';
import { fileId, outputFiles } from '../stdio/output-files.ts';

/** Says whether we write the file at a real path. `stats` is absent if it has been removed. */
export type OwnFileTest = (path: string, stats: Stats | undefined) => boolean;

/** The test for `own`, for what our stdout and stderr are redirected to, and for our state and cache. */
export function ownFileTest(own: OwnFiles, project: string): OwnFileTest {
  const real = (paths: readonly string[]): Set<string> =>
    new Set([...new Set(paths)].map((path) => resolveLinks(path)));
  const logs = real(own.logs);
  const databases = real(own.databases);
  const directories = [...real([stateDirectory, cacheDirectory].flatMap((find) => orNone(find)))].filter(
    (directory) => !isWithin(project, directory),
  );
  const streams = outputFiles();
  return (path, stats) =>
    logs.has(path) ||
    logs.has(path.replace(/\.\d+$/, '')) ||
    databases.has(path) ||
    databases.has(path.replace(/-(wal|shm|journal)$/, '')) ||
    directories.some((directory) => isWithin(path, directory)) ||
    (stats !== undefined && streams.includes(fileId(stats)));
}

/** A user may have no home directory. */
function orNone<T>(find: () => T | undefined): T[] {
  try {
    const found = find();
    return found === undefined ? [] : [found];
  } catch {
    return [];
  }
}
