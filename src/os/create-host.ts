import { access } from 'node:fs';
import { isatty } from 'node:tty';
import { systemClock } from '../util/clock.ts';
import { pausableClock } from '../util/pausable-clock.ts';
import { Guardian } from './guardian/guardian.ts';
import { guardianWarnings, startHelper } from './guardian/helper.ts';
import { Registrar } from './guardian/registrar.ts';
import type { CommandHost } from './host.ts';
import { diskOf, memoryLimit } from './machine.ts';
import { hasNativeCalls } from './native.ts';
import type { Platform } from './platform.ts';
import { ephemeralRange, PortAllocator, rangesAround } from './port-allocator.ts';
import { isPortTaken } from './ports.ts';
import { keepSpareDescriptor } from './spare-descriptor.ts';
import { InterruptWitness } from './spawn/interrupt-witness.ts';
import { RunningChildren } from './spawn/running-children.ts';
import { spawnChild } from './spawn/spawn.ts';
import { findUser } from './spawn/users.ts';
import { DescendantScanner } from './tree/descendant-scanner.ts';
import { stopOrphans } from './tree/orphans.ts';

const NO_KOFFI = 'the optional package koffi is missing, so orphans are not reaped and members cannot open /dev/stdout';

/** A Host that runs real processes, with a guardian and a scanner of its own. */
export function createHost(platform: Platform): CommandHost {
  const { table, reaper, bindAddresses, claimBlock, portsInUse } = platform;
  let warn = (message: string): void => process.emitWarning(message, 'JannWarning');
  const guardian = new Guardian({ start: () => startHelper(platform), warn: (message) => warn(message) });
  const registrar = new Registrar(guardian, platform.marks);
  const scanner = table && new DescendantScanner(table, (message) => warn(message), reaper);
  const clock = pausableClock(systemClock);
  const children = new RunningChildren();
  const witness = new InterruptWitness();
  const isTaken = (port: number): Promise<boolean> => isPortTaken(port, bindAddresses);
  const ports = new PortAllocator({ claimBlock, portsInUse, isTaken, ranges: () => rangesAround(ephemeralRange()) });
  return {
    clock,
    spawn: (line, launch, options) =>
      spawnChild(line, launch, options, { platform, registrar, scanner, children, witness }),
    findUser,
    isPortTaken: isTaken,
    findFreePorts: (count, reserved, preferred) => ports.allocate(count, reserved, preferred),
    releasePort: (port) => ports.release(port),
    localListeners: () => platform.localListeners?.(),
    findListener: (port) => platform.findListener?.(port),
    memoryLimit,
    diskOf,
    canOpenPty: hasNativeCalls,
    // On macOS, or without native calls, a mark is a variable, which many daemons overwrite when they set their title.
    canFollowDescendants: () => table !== undefined && reaper !== undefined && hasNativeCalls(),
    hasTerminal: () => [0, 1, 2].some(isatty),
    wasInterruptShared: () => witness.sawInterrupt(),
    suspendDuring: (block) => children.suspendDuring(() => clock.pauseDuring(block)),
    warnings: (hasLocks) => [
      ...(hasNativeCalls() ? [] : [NO_KOFFI]),
      ...platform.warnings,
      ...guardianWarnings(hasLocks),
    ],
    onWarning(listener) {
      warn = listener;
    },
    adoptOrphans() {
      keepSpareDescriptor();
      // Node starts its thread pool on first use, and aborts if members have used up the limit on processes by then.
      access('/', () => {});
      reaper?.start();
    },
    async stopOrphans(deadlines) {
      if (!scanner || !reaper || reaper.hasOnlyOwnChildren(new Set())) return [];
      return stopOrphans(scanner, reaper, (pid) => reaper.isOwnChild(pid), deadlines);
    },
    async close() {
      await guardian.dismiss();
      const orphans = scanner && reaper ? await stopOrphans(scanner, reaper) : [];
      reaper?.reap();
      return orphans;
    },
  };
}
