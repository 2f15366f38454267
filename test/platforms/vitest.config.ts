import { defineConfig } from 'vitest/config';

// Apart from the other tests, because it needs root and the registries, and because packing rebuilds dist/.
export default defineConfig({
  test: {
    include: ['test/platforms/*.run.ts'],
    testTimeout: 120_000,
    hookTimeout: 600_000,
    expect: { poll: { timeout: 60_000, interval: 20 } },
  },
});
