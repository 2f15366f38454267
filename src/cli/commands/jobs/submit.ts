import { signalExitCode } from '../../../command/error.ts';
import { JobOutput } from '../../../output/job-output.ts';
import { openStdio } from '../../../output/stdio.ts';
import { withoutEchoes } from '../../../runner/sigmon.ts';
import { deferred } from '../../../util/deferred.ts';
import { handleSignals, STOP_SIGNALS } from '../../boot/signal-inbox.ts';
import { CliError } from '../../errors.ts';
import { exit } from '../../exit.ts';
import { exitOnWriteError } from '../../print.ts';
import { connectTo } from '../../target/connect.ts';
import type { JobDestination } from './destination.ts';
import { inputLines } from './input-lines.ts';
import { localPool } from './local-pool.ts';
import { type Job, Sender, type SenderOptions } from './sender.ts';
import { chosenStore, type PoolFlags } from './store-flag.ts';

interface SubmitFlags extends PoolFlags, SenderOptions {
  readonly name?: string;
  readonly memory?: number;
  readonly disk?: number;
  readonly timeout?: number;
  readonly retry?: number;
  readonly here?: boolean;
  readonly null?: boolean;
}

const PLACEHOLDER = '{}';
/** Well within the limit on a request's body, however the text is escaped. */
const CHARACTERS_PER_REQUEST = 128 * 1024;

export async function submit(group: string, command: readonly string[], flags: SubmitFlags): Promise<number> {
  const { name, memory, disk, timeout, retry, here, each, wait } = flags;
  if (flags.label && !wait) throw new CliError('--label goes with --wait');
  const job = {
    command: each ? withPlaceholder(command) : command,
    name,
    memory,
    disk,
    timeout,
    retry,
    cwd: here ? process.cwd() : undefined,
  };
  const writeError = deferred<Error>();
  const output = new JobOutput(openStdio((error) => writeError.resolve(error)));
  const sender = new Sender(await destinationOf(group, flags, output), output, flags);
  const interruption = await Promise.race([writeError.promise, sendAll(sender, output, job, flags), firstStopSignal()]);
  if (!interruption) return each ? Math.min(sender.exitCode, 1) : sender.exitCode;
  await sender.cancel().finally(() => output.finish());
  if (typeof interruption === 'object') return exitOnWriteError(interruption);
  return exit(signalExitCode(interruption), interruption === 'SIGINT');
}

async function destinationOf(group: string, flags: SubmitFlags, output: JobOutput): Promise<JobDestination> {
  const store = chosenStore(flags);
  if (store === undefined) return localPool(await connectTo(flags), group, flags.wait === true);
  if (flags.here)
    throw new CliError("--here does not go with --store: a shared job runs in the directory of its host's group");
  const { SharedPool } = await import('./shared/shared-pool.ts');
  return SharedPool.open(store, group, flags, (text) => output.say(text));
}

/** A second one ends the process at once. */
function firstStopSignal(): Promise<NodeJS.Signals> {
  const first = deferred<NodeJS.Signals>();
  let heard = 0;
  handleSignals(
    withoutEchoes((signal) => {
      if (!STOP_SIGNALS.includes(signal)) return;
      if (heard++ > 0) exit(signalExitCode(signal), signal === 'SIGINT');
      first.resolve(signal);
    }),
  );
  return first.promise;
}

async function sendAll(sender: Sender, output: JobOutput, job: Job, flags: SubmitFlags): Promise<undefined> {
  try {
    if (!flags.each) await sender.send([job]);
    else
      for await (const lines of inputLines(process.stdin, flags.null ? '\0' : '\n'))
        await sendLines(sender, lines, job);
  } catch (error) {
    if (flags.each) await output.say(`${sender.admitted} of the jobs had been admitted, and the rest were not`);
    throw error;
  } finally {
    await sender.finish();
    if (flags.each && sender.failed > 0) await output.say(`${sender.failed} of ${sender.admitted} jobs failed`);
    await output.finish();
  }
  const error = await sender.finish();
  if (error) throw error;
}

/** Makes sure that `{}` is a whole argument. Input is never pasted into a longer one, which might be a shell script. */
function withPlaceholder(command: readonly string[]): readonly string[] {
  if (command.includes(PLACEHOLDER)) return command;
  if (!command.some((argument) => argument.includes(PLACEHOLDER))) return [...command, PLACEHOLDER];
  throw new CliError(`{} must be an argument by itself; to use it in a script, write: sh -c 'echo "$1"' sh {}`);
}

async function sendLines(sender: Sender, lines: readonly string[], template: Job): Promise<void> {
  let [jobs, size]: [Job[], number] = [[], 0];
  for (const [index, line] of lines.entries()) {
    const command = template.command.map((argument) => (argument === PLACEHOLDER ? line : argument));
    const name = template.name && `${template.name}.${sender.admitted + jobs.length + 1}`;
    jobs.push({ ...template, command, line, name });
    size += JSON.stringify(jobs.at(-1)).length;
    if (size < CHARACTERS_PER_REQUEST && index < lines.length - 1) continue;
    await sender.send(jobs);
    [jobs, size] = [[], 0];
  }
}
