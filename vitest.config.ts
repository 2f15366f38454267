import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // These only bound a hang: no test measures speed.
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 20_000, interval: 10 } },
    // Most tests wait for child processes, so even two cores keep several files busy.
    maxWorkers: 3,
    // For `npm run coverage`. The CLI's tests run a bundle in other processes, so only in-process tests can be measured.
    coverage: { include: ['src/supervisor/**'], reporter: ['text'], thresholds: { lines: 90 } },
  },
});
