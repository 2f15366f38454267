import type { LockError } from '../../lock/claim-session.ts';
import { currentLeases } from '../../runner/lease.ts';
import type { Runner } from '../../runner/runner.ts';
import type { Signals } from '../../runner/signals.ts';
import { formatInstant } from '../../util/time-zone.ts';
import type { Marker } from './marker.ts';
import { WRONG_CLOCK_MS } from './tick-timer.ts';

/* The wrappers that let only one host run a tick. The lock stops overlaps, and the marker stops repeats. */

export interface Tick {
  readonly due: number;
  /** Set once this host has written it to the marker, so that a retry may run it again. */
  isOurs?: true;
}

export interface Gate {
  readonly marker: Marker;
  /** The tick that the run is for, if any. A later one takes its place while the run waits for the lock. */
  tick(): Tick | undefined;
  /** The run ends without its command, and that is no failure. */
  leave(reason: string): void;
  warn(message: string): void;
}

/** Goes inside the lock. Runs `work` only for a tick that no host has begun, and notes that first. */
export function oncePerTick(work: Runner, gate: Gate): Runner {
  return async (signals, ...rest) => {
    const tick = gate.tick();
    try {
      if (tick && !(await claim(tick, gate, signals))) return;
    } catch (error) {
      if (signals.signalled) return;
      throw error;
    }
    await work(signals, ...rest);
  };
}

/**
 * Goes around the task's own lock, and takes a busy one for no failure. It looks at the marker first: a host whose
 * clock is behind would otherwise take the lock for an old tick just when another host needs it for a new one.
 */
export function unlessBusy(locked: Runner, gate: Gate): Runner {
  return async (signals, ...rest) => {
    const tick = gate.tick();
    // If the store is down, the attempt on the lock says so, and may wait for it.
    const begun = tick && (await gate.marker.read(signals.abort).catch(() => undefined));
    if (signals.signalled || (tick && leavesIfBegun(tick, begun, gate))) return;
    try {
      await locked(signals, ...rest);
    } catch (error) {
      const { name, reason, message } = error as LockError;
      if (name !== 'LockError' || reason !== 'busy') throw error;
      gate.leave(`it ${message}`);
    }
  };
}

async function claim(tick: Tick, gate: Gate, signals: Signals): Promise<boolean> {
  const begun = await gate.marker.read(signals.abort);
  if (leavesIfBegun(tick, begun, gate)) return false;
  // Asking a lease that has lapsed makes its lock stop the run.
  if (!currentLeases().every((lease) => lease.isFresh()) || signals.signalled) return false;
  if (begun !== undefined && begun > tick.due)
    gate.warn(`another host has noted a run for ${formatInstant(begun)}; one of the two clocks is wrong`);
  await gate.marker.write(tick.due, signals.abort);
  tick.isOurs = true;
  return true;
}

/** A marker from the far future is passed over, or one host's wrong clock would stop the schedule on all of them. */
function leavesIfBegun({ due, isOurs }: Tick, begun: number | undefined, gate: Gate): boolean {
  if (begun === undefined || begun < due || (begun === due && isOurs) || begun - due > WRONG_CLOCK_MS) return false;
  gate.leave(`another host has begun ${begun === due ? 'it' : 'a later one'}`);
  return true;
}
