import { type ControlClient, ControlError } from '../../../control/client.ts';
import { JobOutput } from '../../../output/job-output.ts';
import { openStdio } from '../../../output/stdio.ts';
import { printable, toBytes } from '../../../output/text.ts';
import { type Deferred, deferred } from '../../../util/deferred.ts';
import { CliError } from '../../errors.ts';
import { exitOnWriteError } from '../../print.ts';
import { connectTo, type TargetFlags } from '../../target/connect.ts';
import { inputLines } from './input-lines.ts';

interface SubmitFlags extends TargetFlags {
  readonly name?: string;
  readonly memory?: number;
  readonly disk?: number;
  readonly wait?: boolean;
  readonly each?: boolean;
}

interface Job {
  readonly command: readonly string[];
  readonly name?: string | undefined;
  /** The line of input that it was made from. */
  readonly line?: string;
}

const PLACEHOLDER = '{}';
/** Well within the limit on a request's body, however the text is escaped. */
const CHARACTERS_PER_REQUEST = 128 * 1024;

export async function submit(group: string, command: readonly string[], flags: SubmitFlags): Promise<number> {
  const template = flags.each ? withPlaceholder(command) : command;
  const output = new JobOutput(openStdio(exitOnWriteError));
  const sender = new Sender(await connectTo(flags), output, group, flags);
  try {
    if (!flags.each) await sender.send([{ command, name: flags.name }]);
    else for await (const lines of inputLines(process.stdin)) await sendLines(sender, lines, template, flags.name);
  } catch (error) {
    if (flags.each) await output.say(`${sender.admitted} of the jobs had been admitted, and the rest were not`);
    throw error;
  } finally {
    await sender.finish();
    if (flags.each && sender.failed > 0) await output.say(`${sender.failed} of ${sender.admitted} jobs failed`);
    await output.finish();
  }
  return flags.each ? Math.min(sender.exitCode, 1) : sender.exitCode;
}

/** Makes sure that `{}` is a whole argument. Input is never pasted into a longer one, which might be a shell script. */
function withPlaceholder(command: readonly string[]): readonly string[] {
  if (command.includes(PLACEHOLDER)) return command;
  if (!command.some((argument) => argument.includes(PLACEHOLDER))) return [...command, PLACEHOLDER];
  throw new CliError(`{} must be an argument by itself; to use it in a script, write: sh -c 'echo "$1"' sh {}`);
}

async function sendLines(
  sender: Sender,
  lines: readonly string[],
  template: readonly string[],
  name: string | undefined,
): Promise<void> {
  let [jobs, size]: [Job[], number] = [[], 0];
  for (const [index, line] of lines.entries()) {
    const command = template.map((argument) => (argument === PLACEHOLDER ? line : argument));
    jobs.push({ command, line, name: name && `${name}.${sender.admitted + jobs.length + 1}` });
    size += JSON.stringify(jobs.at(-1)).length;
    if (size < CHARACTERS_PER_REQUEST && index < lines.length - 1) continue;
    await sender.send(jobs);
    [jobs, size] = [[], 0];
  }
}

/** Sends jobs to one group, and prints what becomes of them. */
class Sender {
  admitted = 0;
  failed = 0;
  /** The exit code of the first job that failed. */
  exitCode = 0;
  readonly #client: ControlClient;
  readonly #output: JobOutput;
  readonly #group: string;
  readonly #flags: SubmitFlags;
  readonly #replies = new Set<Promise<void>>();
  #done = 0;

  constructor(client: ControlClient, output: JobOutput, group: string, flags: SubmitFlags) {
    this.#client = client;
    this.#output = output;
    this.#group = group;
    this.#flags = flags;
  }

  /** Resolves once all of `jobs` have been admitted. */
  send(jobs: readonly Job[]): Promise<void> {
    const admission = deferred();
    const reply = this.#follow(jobs, admission)
      .catch(admission.reject)
      .finally(() => this.#replies.delete(reply));
    this.#replies.add(reply);
    return admission.promise;
  }

  async finish(): Promise<void> {
    await Promise.all(this.#replies);
  }

  async #follow(jobs: readonly Job[], admission: Deferred<void>): Promise<void> {
    const { memory, disk, wait = false, each } = this.#flags;
    const request = {
      group: this.#group,
      jobs: jobs.map(({ command, name }) => ({ command, name, memory, disk })),
      wait,
    };
    const running = new Map<string, Job | undefined>();
    let next = 0;
    for await (const message of this.#client.stream('POST /submit', request)) {
      if (message.type === 'admitted') {
        this.admitted++;
        if (wait) running.set(message.name, jobs[next]);
        else if (!each) await this.#output.write(message.name, 'stdout', toBytes(`${message.name}\n`), false);
        if (++next === jobs.length) admission.resolve();
      } else if (message.type === 'done') {
        const line = running.get(message.name)?.line;
        running.delete(message.name);
        await this.#end(
          message.exitCode,
          line === undefined ? message.message : `${message.message} (${printable(line)})`,
        );
      } else if (message.type === 'output')
        await this.#output.write(message.name, message.stream, atob(message.data), message.partial);
      else if (message.type === 'refused') admission.reject(new ControlError(message.error, message.status));
      else if (message.type === 'skipped') {
        this.exitCode ||= 1;
        await this.#output.say('some output was skipped, because it was read too slowly');
      }
      const working = this.admitted - this.#done;
      if (each)
        this.#output.showProgress(
          wait ? `${this.#done} done, ${working} running, ${this.failed} failed` : `${this.admitted} admitted`,
        );
    }
    admission.reject(new CliError('the run ended before the job was admitted', 1));
    for (const name of running.keys()) await this.#end(1, `the run ended before ${name} did`);
  }

  async #end(exitCode: number, why: string): Promise<void> {
    this.#done++;
    if (exitCode === 0) return;
    this.failed++;
    this.exitCode ||= exitCode;
    await this.#output.say(why);
  }
}
