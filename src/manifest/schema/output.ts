import * as z from 'zod/mini';
import { BadValue } from '../../util/parse.ts';
import { parseSize } from '../../util/units.ts';
import { annotate, choice, integer, mapping, optional, parsed, scalar, sizeForms, text } from './parts.ts';

export type ByStream<T> = Readonly<Record<'stdout' | 'stderr', T>>;

export interface LogFile {
  readonly path: string;
  /** Absent if the file is never rotated. */
  readonly maxSize?: number | undefined;
  readonly keep: number;
}

export const SMALLEST_LOG_SIZE = 100;
export const MOST_KEPT_LOGS = 1000;
const DEFAULT_SIZE = 10 * 1024 * 1024;

function parseLogSize(value: string): number | 'unlimited' {
  if (value === 'unlimited') return value;
  const bytes = parseSize(value);
  if (bytes < SMALLEST_LOG_SIZE) throw new BadValue('expected a size of at least 100 bytes, such as 10MiB');
  return bytes;
}

const rotation = {
  maxSize: optional(
    scalar(parseLogSize, ...sizeForms, { const: 'unlimited' }),
    'The size at which it is moved aside, or "unlimited". Default: 10MiB.',
  ),
  keep: optional(integer(0, MOST_KEPT_LOGS), 'How many full files are kept, as PATH.1 and so on. Default: 5.'),
};

interface LogSettings {
  readonly maxSize?: number | 'unlimited' | undefined;
  readonly keep?: number | undefined;
}

function toLogFile(path: string, { maxSize = DEFAULT_SIZE, keep = 5 }: LogSettings): LogFile {
  return { path, maxSize: maxSize === 'unlimited' ? undefined : maxSize, keep };
}

const streamFile = z.union([
  parsed(text, (path) => ({ path })),
  mapping({ path: annotate(text, { description: 'Relative to the manifest.' }), ...rotation }),
]);

const logSettings = mapping({
  path: optional(text, 'The file for both streams, relative to the manifest.'),
  stdout: optional(streamFile, 'A file for stdout alone.'),
  stderr: optional(streamFile, 'A file for stderr alone.'),
  ...rotation,
}).check(
  z.refine(({ path, stdout, stderr }) => Boolean(path ?? stdout ?? stderr), {
    path: ['path'],
    message: 'this is required, unless there is "stdout" or "stderr"',
  }),
);

/** The file that each stream is copied to, if it has one. */
export const logFile: z.ZodMiniType<ByStream<LogFile | undefined>> = z.union([
  parsed(text, (path) => ({ stdout: toLogFile(path, {}), stderr: toLogFile(path, {}) })),
  parsed(logSettings, ({ path, stdout, stderr, ...shared }) => {
    if (path && (stdout || stderr)) throw new BadValue('"path" is for both streams, so neither can have its own');
    const fileOf = (own = path ? { path } : undefined): LogFile | undefined =>
      own && toLogFile(own.path, { ...shared, ...own });
    return { stdout: fileOf(stdout), stderr: fileOf(stderr) };
  }),
]);

const printMode = choice('labelled', 'raw', 'raw-stdout', 'raw-stderr', 'none');

export type PrintMode = z.output<typeof printMode>;

export const print: z.ZodMiniType<ByStream<PrintMode>> = z.union([
  parsed(printMode, (mode) => ({ stdout: mode, stderr: mode })),
  parsed(
    mapping({
      stdout: optional(printMode, 'How its stdout is printed. Default: labelled.'),
      stderr: optional(printMode, 'How its stderr is printed. Default: labelled.'),
    }),
    ({ stdout = 'labelled', stderr = 'labelled' }) => ({ stdout, stderr }),
  ),
]);
