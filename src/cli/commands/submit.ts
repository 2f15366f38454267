import type { ControlClient } from '../../control/client.ts';
import type { Message } from '../../control/protocol.ts';
import { JobOutput } from '../../output/job-output.ts';
import { openStdio } from '../../output/stdio.ts';
import { printable, toBytes } from '../../output/text.ts';
import { connectTo, type TargetFlags } from '../connect.ts';
import { CliError } from '../errors.ts';
import { inputLines } from '../input-lines.ts';
import { exitWhenUnread } from '../print.ts';

interface SubmitFlags extends TargetFlags {
  readonly name?: string;
  readonly memory?: number;
  readonly disk?: number;
  readonly wait?: boolean;
  readonly each?: boolean;
}

const PLACEHOLDER = '{}';

export async function submit(group: string, command: readonly string[], flags: SubmitFlags): Promise<number> {
  const template = flags.each ? withPlaceholder(command) : command;
  const output = new JobOutput(openStdio(exitWhenUnread));
  const submitter = new Submitter(await connectTo(flags), output, group, flags);
  try {
    return await (flags.each
      ? submitEach(submitter, template, flags, output)
      : submitOne(submitter, command, flags, output));
  } finally {
    await output.finish();
  }
}

/** A line is never pasted into a longer argument, which might be a script. */
function withPlaceholder(command: readonly string[]): readonly string[] {
  if (command.includes(PLACEHOLDER)) return command;
  if (!command.some((argument) => argument.includes(PLACEHOLDER))) return [...command, PLACEHOLDER];
  throw new CliError(`{} must be an argument by itself; to use it in a script, write: sh -c 'echo "$1"' sh {}`);
}

async function submitOne(
  submitter: Submitter,
  command: readonly string[],
  flags: SubmitFlags,
  output: JobOutput,
): Promise<number> {
  const job = await submitter.submit(command, flags.name);
  if (!flags.wait) await output.write(job.name, 'stdout', toBytes(`${job.name}\n`), false);
  return job.exitCode;
}

async function submitEach(
  submitter: Submitter,
  template: readonly string[],
  flags: SubmitFlags,
  output: JobOutput,
): Promise<number> {
  const running = new Set<Promise<void>>();
  let [admitted, failed] = [0, 0];
  const showProgress = (): void =>
    output.showProgress(
      flags.wait
        ? `${admitted - running.size} done, ${running.size} running, ${failed} failed`
        : `${admitted} admitted`,
    );
  try {
    for await (const line of inputLines(process.stdin)) {
      const command = template.map((argument) => (argument === PLACEHOLDER ? line : argument));
      const job = await submitter.submit(command, flags.name && `${flags.name}.${admitted + 1}`, line);
      admitted++;
      const ending = job.exitCode.then((exitCode) => {
        running.delete(ending);
        if (exitCode !== 0) failed++;
        showProgress();
      });
      running.add(ending);
      showProgress();
    }
  } catch (error) {
    await output.say(`${admitted} of the jobs had been admitted, and the rest were not`);
    throw error;
  } finally {
    await Promise.all(running);
  }
  if (failed > 0) await output.say(`${failed} of ${admitted} jobs failed`);
  return failed > 0 ? 1 : 0;
}

class Submitter {
  readonly #client: ControlClient;
  readonly #output: JobOutput;
  readonly #request: Readonly<Record<string, unknown>>;
  readonly #wait: boolean;

  constructor(client: ControlClient, output: JobOutput, group: string, { memory, disk, wait = false }: SubmitFlags) {
    this.#client = client;
    this.#output = output;
    this.#request = { group, memory, disk, wait };
    this.#wait = wait;
  }

  /** Resolves once the job is admitted. `about` says which job it is, if it fails. */
  async submit(
    command: readonly string[],
    name: string | undefined,
    about?: string,
  ): Promise<{ name: string; exitCode: Promise<number> }> {
    const messages = this.#client.stream('POST /submit', { ...this.#request, command, name });
    const { value: first } = await messages.next();
    if (first?.type !== 'admitted') throw new CliError('the run ended before the job was admitted', 1);
    return { name: first.name, exitCode: this.#follow(messages, first.name, about) };
  }

  async #follow(messages: AsyncGenerator<Message>, name: string, about: string | undefined): Promise<number> {
    const output = this.#output;
    let exitCode = this.#wait ? undefined : 0;
    let whole = true;
    for await (const message of messages) {
      if (message.type === 'output') await output.write(name, message.stream, atob(message.data), message.partial);
      if (message.type === 'skipped') whole = false;
      if (message.type !== 'done') continue;
      exitCode = message.exitCode;
      if (exitCode !== 0)
        await output.say(about === undefined ? message.message : `${message.message} (${printable(about)})`);
    }
    if (!whole) await output.say(`some output of ${name} was skipped, because it was read too slowly`);
    if (exitCode === undefined) await output.say(`the run ended before ${name} did`);
    return exitCode || (whole && exitCode === 0 ? 0 : 1);
  }
}
