import { defineConfig } from 'vitest/config';

// Apart from the other tests, because it needs the registry, and because packing rebuilds dist/.
export default defineConfig({
  test: {
    include: ['test/package/*.run.ts'],
    testTimeout: 600_000,
    hookTimeout: 600_000,
    expect: { poll: { timeout: 20_000 } },
  },
});
