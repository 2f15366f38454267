import { ControlError } from '../../../control/client.ts';
import type { JobOutput } from '../../../output/job-output.ts';
import { printable, toBytes } from '../../../output/text.ts';
import type { JobRequest } from '../../../supervisor/pools/job-request.ts';
import { systemClock } from '../../../util/clock.ts';
import { type Deferred, deferred } from '../../../util/deferred.ts';
import { formatNames } from '../../../util/names.ts';
import { waitAtMost } from '../../../util/sleep.ts';
import { CliError } from '../../errors.ts';
import type { JobDestination } from './destination.ts';

export interface Job extends JobRequest {
  /** The line of input that it was made from. */
  readonly line?: string;
}

export interface SenderOptions {
  readonly wait?: boolean;
  readonly each?: boolean;
  readonly label?: boolean;
}

const CANCEL_AGAIN_MS = 500;

/** Sends jobs to one destination, and prints what becomes of them. */
export class Sender {
  admitted = 0;
  failed = 0;
  /** The exit code of the first job that failed. */
  exitCode = 0;
  readonly #destination: JobDestination;
  readonly #output: JobOutput;
  readonly #options: SenderOptions;
  readonly #replies = new Set<Promise<void>>();
  /** The jobs that are waited for, by name. */
  readonly #running = new Map<string, Job | undefined>();
  #done = 0;
  #error: Error | undefined;
  #isCancelled = false;

  constructor(destination: JobDestination, output: JobOutput, options: SenderOptions) {
    this.#destination = destination;
    this.#output = output;
    this.#options = options;
  }

  /** Resolves once all of `jobs` have been admitted. */
  send(jobs: readonly Job[]): Promise<void> {
    const admission = deferred();
    if (this.#isCancelled) return admission.promise;
    const reply = this.#follow(jobs, admission)
      .catch((error: Error) => {
        if (this.#isCancelled) return;
        this.#error ??= error;
        admission.reject(error);
      })
      .finally(() => this.#replies.delete(reply));
    this.#replies.add(reply);
    return admission.promise;
  }

  /** Resolves once all replies have ended, with the first error that has broken one off. */
  async finish(): Promise<Error | undefined> {
    await Promise.all(this.#replies);
    return this.#error;
  }

  /** Stops the jobs that are waited for, and says which those were. A `send` that is under way then never settles. */
  async cancel(): Promise<void> {
    this.#isCancelled = true;
    do {
      const names = [...this.#running.keys()];
      await this.#destination.cancel(names).catch(async (error: unknown) => {
        if (names.length > 0) await this.#output.say(`not cancelled, and may run on: ${formatNames(names)}`);
        throw error;
      });
      await waitAtMost(this.finish(), CANCEL_AGAIN_MS, systemClock);
    } while (this.#replies.size > 0);
    const running = [...this.#running.keys()];
    if (running.length > 0) await this.#output.say(`cut short: ${formatNames(running)}`);
  }

  async #follow(jobs: readonly Job[], admission: Deferred<void>): Promise<void> {
    const { wait, each, label } = this.#options;
    const own: string[] = [];
    for await (const message of this.#destination.submit(jobs.map(({ line: _, ...request }) => request))) {
      if (message.type === 'admitted') {
        this.admitted++;
        if (wait) this.#running.set(message.name, jobs[own.length]);
        else if (!each) await this.#output.write(message.name, 'stdout', toBytes(`${message.name}\n`), false);
        if (own.push(message.name) === jobs.length) admission.resolve();
      } else if (message.type === 'done') await this.#end(message.name, message.exitCode, message.message);
      else if (message.type === 'output') {
        const { name, stream, data, partial } = message;
        const prefix = label ? `${printable(this.#running.get(name)?.line ?? name)} | ` : '';
        await this.#output.write(name, stream, atob(data), partial, prefix);
      } else if (message.type === 'refused' && !this.#isCancelled)
        admission.reject(new ControlError(message.error, message.status));
      else if (message.type === 'notice') await this.#output.say(message.text);
      else if (message.type === 'skipped') {
        this.exitCode ||= 1;
        await this.#output.say('some output was skipped, because it was read too slowly');
      }
      if (each) this.#showProgress();
    }
    if (this.#isCancelled) return;
    admission.reject(new CliError('the run ended before the job was admitted', 1));
    for (const name of own) if (this.#running.has(name)) await this.#end(name, 1, `the run ended before ${name} did`);
  }

  #showProgress(): void {
    const waited = `${this.#done} done, ${this.admitted - this.#done} running, ${this.failed} failed`;
    this.#output.showProgress(this.#options.wait ? waited : `${this.admitted} admitted`);
  }

  async #end(name: string, exitCode: number, why: string): Promise<void> {
    // It stays among the running, for `cancel` to name.
    if (this.#isCancelled && exitCode !== 0) return;
    const line = this.#running.get(name)?.line;
    this.#running.delete(name);
    this.#done++;
    if (exitCode === 0) return;
    this.failed++;
    this.exitCode ||= exitCode;
    await this.#output.say(line === undefined ? why : `${why} (${printable(line)})`);
  }
}
