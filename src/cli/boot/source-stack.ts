import { readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { dirname } from 'node:path';

/** Cached code names the directory in which it was compiled, and jann may have been moved since. */
const PLACE = /(?<=[( ])\/.*\/dist\/cli\/([\w-]+\.js):(\d+):(\d+)/g;

/** An error's stack trace, with each place in the bundled CLI replaced by its place in the sources. */
export function sourceStack(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  // In the bundle this is the path of a chunk.
  const directory = dirname(import.meta.url);
  return (error.stack ?? String(error)).replace(PLACE, (bundled, chunk: string, line: string, column: string) => {
    try {
      const map = new SourceMap(JSON.parse(readFileSync(`${directory}/${chunk}.map`, 'utf8')));
      const entry = map.findEntry(Number(line) - 1, Number(column) - 1);
      if (!('originalSource' in entry)) return bundled;
      return `${entry.originalSource}:${entry.originalLine + 1}:${entry.originalColumn + 1}`;
    } catch {
      // An upgrade has removed the map.
      return bundled;
    }
  });
}

/** Maps the stack of an uncaught error before any handler sees it. With no handler, reports it and exits. */
export function mapUncaughtErrors(): void {
  process.on('uncaughtExceptionMonitor', (error) => {
    const stack = sourceStack(error);
    if (error instanceof Error) Reflect.set(error, 'stack', stack);
    if (process.listenerCount('uncaughtException') > 0) return;
    // Node would print the whole line of minified code too.
    console.error(`jann: internal error: ${stack}`);
    process.exit(1);
  });
}
