import type { Clock } from './clock.ts';

export interface PausableClock extends Clock {
  /** Calls `block`. The time that it takes counts neither for `now` nor for any timer. */
  pauseDuring(block: () => void): void;
}

export function pausableClock(clock: Clock): PausableClock {
  let pausedMs = 0;
  const now = (): number => clock.now() - pausedMs;
  return {
    now,
    time: () => clock.time(),
    afterIo: (callback) => clock.afterIo(callback),
    random: () => clock.random(),
    after(ms, callback) {
      const due = now() + ms;
      let pausedWhenSet = pausedMs;
      let cancel = clock.after(ms, function fire(): void {
        const wasPaused = pausedMs !== pausedWhenSet;
        pausedWhenSet = pausedMs;
        if (wasPaused) cancel = clock.after(Math.max(due - now(), 0), fire);
        else callback();
      });
      return () => cancel();
    },
    pauseDuring(block) {
      const began = clock.now();
      try {
        block();
      } finally {
        pausedMs += clock.now() - began;
      }
    },
  };
}
