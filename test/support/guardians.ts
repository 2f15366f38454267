import { readdirSync } from 'node:fs';
import { commandOf, HAS_PROC, isAlive, parentOf, sessionOf } from './processes.ts';

/**
 * Finds the guardians of one test, which inherit no variable to be known by. A guardian belongs to the test if its
 * parent does or, once that has died, if the pid in its arguments is one that the test started.
 */
export function guardianFinder() {
  const spawned = new Set();
  const sessions = new Set();
  return {
    note(run) {
      spawned.add(run.pid);
      return run;
    },
    /** The living guardians of `pids` and of earlier processes, with their timers. */
    of(pids) {
      if (!HAS_PROC) return [];
      const all = readdirSync('/proc').map(Number).filter(Number.isInteger);
      for (const pid of all) {
        const owner = /^\/bin\/sh -c eval "\$SCRIPT" guardian (\d+) /.exec(commandOf(pid))?.[1];
        if (owner && (spawned.has(Number(owner)) || pids.includes(parentOf(pid)))) sessions.add(sessionOf(pid));
      }
      return sessions.size === 0 ? [] : all.filter((pid) => sessions.has(sessionOf(pid)) && isAlive(pid));
    },
  };
}
