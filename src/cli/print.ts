import { exit } from './exit.ts';

const SIGPIPE_EXIT_CODE = 141;

/** Exits because stdout cannot be written. If the reader has just closed the pipe, as `head` does, nothing is said. */
export function exitOnWriteError({ code, message }: NodeJS.ErrnoException): never {
  if (code === 'EPIPE' || code === 'ECONNRESET') return exit(SIGPIPE_EXIT_CODE);
  console.error(`jann: cannot write the output: ${message}`);
  return exit(1);
}

/** Resolves once `text` is written. This may block the event loop, so it is not for use while a tree is running. */
export function print(text: string | Uint8Array, stream: NodeJS.WriteStream = process.stdout): Promise<void> {
  if (stream.listenerCount('error') === 0) stream.on('error', () => {});
  return new Promise((resolve) =>
    stream.write(text, (error) => (error && stream !== process.stderr ? exitOnWriteError(error) : resolve())),
  );
}

export function printJson(value: unknown): Promise<void> {
  return print(`${JSON.stringify(value, null, 2)}\n`);
}

/** Prints lines on stderr, each after `jann: `. */
export function say(...lines: string[]): Promise<void> {
  return print(lines.map((line) => `jann: ${line}\n`).join(''), process.stderr);
}
