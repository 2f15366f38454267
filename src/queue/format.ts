import * as z from 'zod/mini';
import { MOST_RETRIES } from '../manifest/limits.ts';
import { fromJson } from '../util/json.ts';
import { LONGEST_MS } from '../util/units.ts';

/* What jann stores in a shared queue. Anybody with the database's password may have written it, so readers check it. */

export const FORMAT = 1;
/** In bytes. A lane's name holds its program, and has to fit an index. */
export const LONGEST_PROGRAM = 1024;
/** In characters, of all arguments together. */
export const LONGEST_COMMAND: number = 1024 * 1024;
const LONGEST_ERROR = 1000;

const amount = z.int().check(z.nonnegative());
const format = z.literal(FORMAT);

/**
 * The jobs of a queue that have one size and one program. Each lane is a queue of BullMQ's, which gives out only the
 * first job of a queue. So a host knows what a job needs before it takes it, and never has to hand back a misfit.
 */
export interface Lane {
  readonly queue: string;
  readonly memory: number;
  readonly disk: number;
  readonly program: string;
}

const lane = z.tuple([z.string().check(z.maxLength(200)), format, amount, amount, z.string()]);

export function laneName({ queue, memory, disk, program }: Lane): string {
  return JSON.stringify([queue, FORMAT, memory, disk, program]);
}

/** What the names of the lanes of `queue` begin with, or those of every queue. */
export function lanePrefix(queue: string | undefined): string {
  return queue === undefined ? '["' : `[${JSON.stringify(queue)},`;
}

/** Nothing for a lane of another format, whose jobs are left to the hosts that know it. */
export function readLane(name: string): Lane | undefined {
  const fields = lane.safeParse(fromJson(name)).data;
  const found = fields && { queue: fields[0], memory: fields[2], disk: fields[3], program: fields[4] };
  return found && laneName(found) === name ? found : undefined;
}

const retry = amount.check(z.maximum(MOST_RETRIES));
const jobData = z.strictObject({
  format,
  command: z.array(z.string().check(z.regex(/^[^\0]*$/))).check(
    z.minLength(1),
    z.refine((words) => words.reduce((sum, word) => sum + word.length + 1, 0) <= LONGEST_COMMAND),
  ),
  timeout: z.optional(z.int().check(z.positive(), z.maximum(LONGEST_MS))),
  retry,
  /** Whether somebody waits for it. Only then is its output stored. */
  wait: z.boolean(),
});
export type JobData = z.output<typeof jobData>;

/** The job, or what is wrong with it in words that follow its name. */
export function readJob(data: unknown, { program }: Lane): JobData | string {
  const { data: job, error } = jobData.safeParse(data);
  if (!job) return `was not run: its ${String(error.issues[0]?.path[0] ?? 'data')} is not valid`;
  return job.command[0] === program ? job : 'was not run: it was queued for another program than its own';
}

export function readRetry(value: unknown): number {
  return retry.safeParse(value).data ?? 0;
}

const result = z.object({
  format,
  state: z.enum(['finished', 'failed', 'cancelled', 'lost']),
  exitCode: z.nullable(amount.check(z.maximum(255))),
  /** In words that follow the job's name. */
  error: z.nullable(z.string().check(z.maxLength(LONGEST_ERROR))),
});
export type JobResult = z.output<typeof result>;

export function jobResult(state: JobResult['state'], error: string | null, exitCode: number | null = null): JobResult {
  // PostgreSQL's JSON holds neither a NUL nor half a character.
  const storable = error?.slice(0, LONGEST_ERROR).replace(/[\0\p{Surrogate}]/gu, '\ufffd');
  return { format: FORMAT, state, exitCode, error: storable ?? null };
}

export const CANCELLED_RESULT: JobResult = jobResult('cancelled', 'was cancelled');

export function readResult(value: unknown): JobResult {
  return result.safeParse(value).data ?? jobResult('failed', 'has a result that cannot be read');
}

const chunk = z.object({
  format,
  /** With `index` it tells a chunk that was written twice, because the first answer was lost. */
  token: z.string(),
  index: amount,
  /** How many bytes are left out before it. */
  cut: amount,
  /** Each has a stream, bytes in base64, and whether its last line goes on. */
  pieces: z.array(z.tuple([z.enum(['stdout', 'stderr']), z.base64(), z.boolean()])),
});
export type OutputChunk = z.output<typeof chunk>;

export function readChunk(text: string): OutputChunk | undefined {
  return chunk.safeParse(fromJson(text)).data;
}
