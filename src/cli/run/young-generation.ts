/** Starting this many nodes would double the young generation, which then stays as it is while the tree is idle. */
export const LARGE_TREE = 50;

const V8_DEFAULT_FACTOR = 2;

/**
 * Keeps V8's young generation at its present size. V8 refuses cached code that was saved under other flags, so whatever
 * is loaded from here on loads more slowly.
 */
export async function stopYoungGenerationGrowing(): Promise<void> {
  const { setFlagsFromString } = await import('node:v8');
  const growBy = (factor: number): void => setFlagsFromString(`--semi-space-growth-factor=${factor}`);
  growBy(1);
  // The code cache is saved at exit, for a process that starts with the default flags.
  process.prependOnceListener('exit', () => growBy(V8_DEFAULT_FACTOR));
}
