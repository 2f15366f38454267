import { commandHost } from './command-host.ts';
import type { Host } from './host.ts';

let host: Host | undefined;

/** This process's `Host`, made on first use. The file watcher is loaded only when something is watched. */
export function systemHost(): Host {
  host ??= {
    ...commandHost(),
    watchFiles: async (spec, listener) => (await import('./watch-files.ts')).watchFiles(spec, listener),
  };
  return host;
}
