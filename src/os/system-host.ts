import { commandHost } from './command-host.ts';
import type { Host } from './host.ts';
import type { Watcher } from './watch/watcher.ts';

let host: Host | undefined;
let watcher: Watcher | undefined;

/** This process's `Host`, made on first use. The file watcher is loaded only when something is watched. */
export function systemHost(): Host {
  host ??= {
    ...commandHost(),
    watchFiles: async (spec, listener) => {
      const { Watcher } = await import('./watch/watcher.ts');
      watcher ??= new Watcher();
      return watcher.watch(spec, listener);
    },
  };
  return host;
}
