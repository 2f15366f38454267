import { printable } from '../../../../output/text.ts';
import type { OutputChunk } from '../../../../queue/format.ts';
import { hostOf } from '../../../../queue/hosts.ts';
import type { JobRef, JobStatus, NewJob } from '../../../../queue/queue.ts';
import { LOCK_EXIT_CODE } from '../../../../supervisor/outcome/cause.ts';
import type { DestinationMessage } from '../destination.ts';

type ReadOutput = (job: JobRef, from: number) => Promise<(OutputChunk | undefined)[]>;

/** Turns what the queue knows of one job into messages, each of them once. */
export class JobReader {
  readonly job: NewJob;
  hasEnded = false;
  isRunning = false;
  readonly #readOutput: ReadOutput;
  /** By attempt: the index of the next chunk that is not a repetition. */
  readonly #expected = new Map<string, number>();
  #chunksRead = 0;
  #retriesSaid = 0;

  constructor(job: NewJob, readOutput: ReadOutput) {
    this.job = job;
    this.#readOutput = readOutput;
  }

  /** With `nameHost`, a success is announced too. */
  async *read(status: JobStatus | 'gone', nameHost: boolean): AsyncGenerator<DestinationMessage> {
    const { name } = this.job;
    if (status === 'gone') {
      this.hasEnded = true;
      yield { type: 'done', name, exitCode: 1, message: `${name} is no longer in the queue, nor in its history` };
      return;
    }
    this.isRunning = status.isActive;
    while (this.#chunksRead < status.chunks) {
      const chunks = await this.#readOutput(this.job, this.#chunksRead);
      if (chunks.length === 0) break;
      this.#chunksRead += chunks.length;
      for (const chunk of chunks) yield* this.#messagesOf(chunk);
    }
    const { result, attempts, lastError = 'failed', token } = status;
    if (!result && attempts > this.#retriesSaid) {
      this.#retriesSaid = attempts;
      yield { type: 'notice', text: `${name} ${printable(lastError)}; it will run again` };
    }
    if (!result) return;
    this.hasEnded = true;
    const where = token === undefined || attempts === 0 ? '' : ` (on ${printable(hostOf(token))}`;
    const details = where && `${where}${attempts > 1 ? `, attempt ${attempts}` : ''})`;
    const message = `${name} ${printable(result.error ?? 'finished')}${details}`;
    const exitCode =
      result.state === 'finished' ? 0 : result.exitCode || (result.state === 'lost' ? LOCK_EXIT_CODE : 1);
    if (exitCode === 0 && nameHost) yield { type: 'notice', text: message };
    yield { type: 'done', name, exitCode, message };
  }

  *#messagesOf(chunk: OutputChunk | undefined): Iterable<DestinationMessage> {
    const { name } = this.job;
    if (!chunk) return yield { type: 'notice', text: `some output of ${name} cannot be read` };
    if (chunk.index < (this.#expected.get(chunk.token) ?? 0)) return;
    this.#expected.set(chunk.token, chunk.index + 1);
    if (chunk.cut > 0) {
      const host = printable(hostOf(chunk.token));
      yield {
        type: 'notice',
        text: `${chunk.cut} bytes of the output of ${name} are cut here; ${host} has printed all`,
      };
    }
    for (const [stream, data, partial] of chunk.pieces) yield { type: 'output', time: 0, name, stream, data, partial };
  }
}
