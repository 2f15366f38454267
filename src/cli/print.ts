import { exit } from './exit.ts';

const SIGPIPE_EXIT_CODE = 141;

/** Ends a command whose output cannot be written. A reader that has gone, such as `head`, needs no message. */
export function exitWhenUnread({ code, message }: NodeJS.ErrnoException): never {
  if (code === 'EPIPE' || code === 'ECONNRESET') return exit(SIGPIPE_EXIT_CODE);
  console.error(`jann: cannot write the output: ${message}`);
  return exit(1);
}

/** Writes for a command that may block. */
export function print(text: string | Uint8Array, stream: NodeJS.WriteStream = process.stdout): Promise<void> {
  if (stream.listenerCount('error') === 0) stream.on('error', () => {});
  return new Promise((resolve) =>
    stream.write(text, (error) => (error && stream !== process.stderr ? exitWhenUnread(error) : resolve())),
  );
}

export function printJson(value: unknown): Promise<void> {
  return print(`${JSON.stringify(value, null, 2)}\n`);
}

/** Our own words, on stderr. */
export function say(...lines: string[]): Promise<void> {
  return print(lines.map((line) => `jann: ${line}\n`).join(''), process.stderr);
}
