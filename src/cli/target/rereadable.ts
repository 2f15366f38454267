import type { LoadOptions } from '../../manifest/load.ts';
import type { Manifest } from '../../manifest/manifest.ts';
import { DISK, type Files } from '../../manifest/source/files.ts';
import type { Source } from '../../manifest/source/problem.ts';
import { systemHost } from '../../os/system-host.ts';
import { loadObeyingSignals } from './obey-signals.ts';

/** Loads a manifest in our own environment, and gives it a `reread` that never waits for a pipe. */
export async function loadRereadable<T extends Manifest>(load: (options: LoadOptions) => Promise<T>): Promise<T> {
  const { env } = process;
  /** A pipe gives its text only once, so that is kept. */
  const piped = new Map<string, Source>();
  const keepingPipes = (files: Files): Files => ({
    ...files,
    read(path, name) {
      const source = files.read(path, name);
      if (files.stamp(path).kind === 'special') piped.set(path, source);
      return source;
    },
  });
  const again: Files = { ...DISK, read: (path, name) => piped.get(path) ?? DISK.readAtOnce(path, name) };
  const findPorts = systemHost().findFreePorts;
  const manifest = await loadObeyingSignals((files) => load({ env, findPorts, files: keepingPipes(files) }));
  return { ...manifest, reread: (ports) => load({ env, files: again, ...ports }) };
}
