import type { ExitStatus } from '../tree/process-tree.ts';
import type { CommandLine } from './command-line.ts';
import { type Child, type Launch, type StreamName, spawnChild } from './spawn.ts';

export interface OutputTaker {
  write(stream: StreamName, chunk: Buffer): void;
  /** Gives it the means to pause the child. */
  attach?(child: Child): void;
}

/** Runs a helper command to its end, or kills it on `abort`. Either way nothing of it is left afterwards. */
export async function runBriefly(
  line: CommandLine,
  launch: Launch,
  abort: AbortSignal,
  taker: OutputTaker,
): Promise<ExitStatus> {
  const child = await spawnChild(line, launch, {
    stdin: 'ended',
    output: (stream, chunk) => taker.write(stream, chunk),
  });
  taker.attach?.(child);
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
