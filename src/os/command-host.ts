import { abi } from './abi.ts';
import type { CommandHost } from './host.ts';
import { linuxHost } from './linux/host.ts';
import { portableHost } from './portable/host.ts';

let host: CommandHost | undefined;

/** `systemHost()` without the file watcher, for the library. The two share one guardian, scanner and reaper. */
export function commandHost(): CommandHost {
  host ??= abi.name === 'linux' && process.env.JANN_PORTABLE !== '1' ? linuxHost() : portableHost();
  return host;
}
