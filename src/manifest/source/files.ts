import { statSync } from 'node:fs';
import { ManifestError, type Source } from './problem.ts';
import { decodeSource, readSource } from './read-source.ts';

/** All that loading a manifest asks of a file system. */
export interface Files {
  /** `name` is what messages call the file. Throws a `ManifestError`. */
  read(path: string, name: string): Source;
  /** Whether there is something at `path` that is not a directory. */
  isFile(path: string): boolean;
  isDirectory(path: string): boolean;
}

export const DISK: Files = {
  read: readSource,
  isFile: (path) => statSync(path, { throwIfNoEntry: false })?.isDirectory() === false,
  isDirectory(path) {
    try {
      return statSync(path).isDirectory();
    } catch {
      return false;
    }
  },
};

/** Files that exist only in `texts`, by absolute path. Every other path counts as a directory. */
export function filesInMemory(texts: ReadonlyMap<string, string>): Files {
  return {
    read(path, name) {
      const text = texts.get(path);
      if (text === undefined) throw new ManifestError([{ file: name, message: `cannot read ${name}: no such file` }]);
      return decodeSource(Buffer.from(text), name);
    },
    isFile: (path) => texts.has(path),
    isDirectory: (path) => !texts.has(path),
  };
}
