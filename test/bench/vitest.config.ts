import { defineConfig } from 'vitest/config';

// Vitest serves only to set up and clear away: the benchmarks print figures, and assert nothing about time.
export default defineConfig({
  test: {
    include: ['test/bench/*.run.ts'],
    fileParallelism: false,
    disableConsoleIntercept: true,
    reporters: ['dot'],
    testTimeout: 1_800_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 60_000, interval: 1 } },
  },
});
