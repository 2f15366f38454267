import { defineConfig } from 'vitest/config';

// Apart from the other tests, because it needs root, and because it rebuilds dist/.
export default defineConfig({
  test: {
    include: ['test/package/standalone/*.run.ts'],
    testTimeout: 60_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 20_000, interval: 20 } },
  },
});
