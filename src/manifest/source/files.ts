import { readdirSync, realpathSync, statSync } from 'node:fs';
import { errorCode } from '../../util/errors.ts';
import { ManifestError, type Source } from './problem.ts';
import { decodeSource, readSource } from './read-source.ts';

/** What tells whether a file has changed, without reading it. */
export interface FileStamp {
  /** `special` is a pipe, a socket or a device. `unknown` is what cannot be looked at. */
  readonly kind: 'regular' | 'special' | 'directory' | 'missing' | 'unknown';
  readonly version: string;
  /** In milliseconds since the epoch. */
  readonly changedAt: number;
}

const withoutVersion = (kind: FileStamp['kind']): FileStamp => ({ kind, version: kind, changedAt: 0 });

function stampOnDisk(path: string): FileStamp {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats?.isFile()) return withoutVersion(!stats ? 'missing' : stats.isDirectory() ? 'directory' : 'special');
    const { dev, ino, size, mtimeMs, ctimeMs } = stats;
    return { kind: 'regular', version: [dev, ino, size, mtimeMs, ctimeMs].join(), changedAt: ctimeMs };
  } catch (error) {
    return withoutVersion(errorCode(error) === 'ENOTDIR' ? 'missing' : 'unknown');
  }
}

/** All that loading a manifest asks of a file system. */
export interface Files {
  /** `name` is what messages call the file. Throws a `ManifestError`. */
  read(path: string, name: string): Source;
  /** Like `read`, but it does not wait if the file has been replaced by a pipe. */
  readAtOnce(path: string, name: string): Source;
  stamp(path: string): FileStamp;
  /** Whether there is something at `path` that can be looked at, and is not a directory. */
  isFile(path: string): boolean;
  isDirectory(path: string): boolean;
  /** `path` with its links followed, or as it is if they cannot be. */
  realPath(path: string): string;
  /** The names in a directory. There are none in one that cannot be read. */
  namesIn(directory: string): string[];
}

export const DISK: Files = {
  read: readSource,
  readAtOnce: (path, name) => readSource(path, name, false),
  stamp: stampOnDisk,
  isFile: (path) => ['regular', 'special'].includes(stampOnDisk(path).kind),
  isDirectory(path) {
    try {
      return statSync(path).isDirectory();
    } catch {
      return false;
    }
  },
  realPath(path) {
    try {
      return realpathSync.native(path);
    } catch {
      return path;
    }
  },
  namesIn(directory) {
    try {
      return readdirSync(directory);
    } catch {
      return [];
    }
  },
};

/** Files that exist only in `texts`, by absolute path. Every other path counts as a directory. */
export function filesInMemory(texts: ReadonlyMap<string, string>): Files {
  const read: Files['read'] = (path, name) => {
    const text = texts.get(path);
    if (text === undefined) throw new ManifestError([{ file: name, message: `cannot read ${name}: no such file` }]);
    return decodeSource(Buffer.from(text), name);
  };
  return {
    read,
    readAtOnce: read,
    stamp: (path) => {
      const text = texts.get(path);
      return text === undefined ? withoutVersion('missing') : { kind: 'regular', version: `:${text}`, changedAt: 0 };
    },
    isFile: (path) => texts.has(path),
    isDirectory: (path) => !texts.has(path),
    realPath: (path) => path,
    namesIn(directory) {
      const prefix = directory.replace(/\/?$/, '/');
      const below = [...texts.keys()].filter((path) => path.startsWith(prefix));
      return [...new Set(below.map((path) => path.slice(prefix.length).replace(/\/.*/, '')))];
    },
  };
}
