import type { Child, CommandHost, ExitStatus, Launch, StreamName } from '../host.ts';
import type { CommandLine } from './command-line.ts';

export interface OutputSink {
  write(stream: StreamName, chunk: Buffer): void;
  /** Called with the child once it has started, so that its output can be paused. */
  attach?(child: Child): void;
}

export class LeaseLapsedError extends Error {
  constructor() {
    super('another holder may have the lock');
  }
}

/**
 * Runs a helper command to its end, or kills it on `abort`. Either way nothing of it is left afterwards. On a lease that
 * has lapsed it starts nothing, and rejects with a `LeaseLapsedError`.
 */
export async function runBriefly(
  host: CommandHost,
  line: CommandLine,
  launch: Launch,
  abort: AbortSignal,
  sink: OutputSink,
): Promise<ExitStatus> {
  const child = await host.spawn(line, launch, {
    wiring: { stdin: 'eof', output: (stream, chunk) => sink.write(stream, chunk) },
    priority: 'high',
    beforeSpawn() {
      if (launch.deadlines?.some((deadline) => !deadline.isExclusive())) throw new LeaseLapsedError();
    },
  });
  sink.attach?.(child);
  const { tree, closed } = child;
  const kill = (): void => tree.terminate('SIGKILL');
  if (abort.aborted) kill();
  abort.addEventListener('abort', kill);
  const status = await tree.exit;
  abort.removeEventListener('abort', kill);
  kill();
  await closed;
  return status;
}

export function describeExit({ code, signal }: ExitStatus): string {
  return signal ? `was killed by ${signal}` : `exited with code ${code}`;
}
