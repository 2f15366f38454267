import { fileURLToPath } from 'node:url';
import { type CommandOptions, specMaker } from '../command/command.ts';
import { commandHost } from '../os/command-host.ts';
import type { CommandLine } from '../os/spawn/command-line.ts';
import { failureOf } from '../runner/runner.ts';
import { deferred } from '../util/deferred.ts';
import { packageFile } from '../util/package-file.ts';
import { LONGEST_MS } from '../util/units.ts';
import { type Fixture, ProcessFixture } from './fixture.ts';

interface StartOptions {
  /** Milliseconds to become ready in. Default: 60 s. */
  readonly timeout?: number;
}

/** With a port and no `ready`, a service is ready when that port accepts a connection. */
export interface StartCommandOptions extends StartOptions, Omit<CommandOptions, 'onPort' | 'stdout' | 'stderr'> {}

export interface StartManifestOptions extends StartOptions, Pick<CommandOptions, 'cwd' | 'env'> {
  /** Start only these, and what they need. */
  readonly names?: readonly string[];
}

const DEFAULT_TIMEOUT_MS = 60_000;

/** Starts a command, and resolves once it is ready. */
export async function startCommand(line: CommandLine, options: StartCommandOptions = {}): Promise<Fixture> {
  const { timeout = DEFAULT_TIMEOUT_MS, port: asked, ready: probes, ...rest } = options;
  const port = asked === 'auto' ? await commandHost().findFreePorts(1, new Set()) : asked;
  let ended: Promise<unknown> = Promise.resolve();
  try {
    const ready = probes ?? (port && !rest.task ? { tcp: port } : []);
    const spec = specMaker(line, { ...rest, ready })(port);
    const timedProbes = spec.ready?.map((probe) => ({ timeout, ...probe }));
    const fixture = new ProcessFixture([line].flat().join(' '), { ...spec, ready: timedProbes });
    ended = failureOf(fixture.process);
    if (port !== undefined) fixture.ports.set(undefined, port);
    // Our limit is a second longer than the probes', because a probe's own timeout gives a better error.
    return fixture.whenReady(fixture.process.ready(), Math.min(timeout + (timedProbes?.length ? 1000 : 0), LONGEST_MS));
  } finally {
    if (asked === 'auto') void ended.then(() => commandHost().releasePort(port as number));
  }
}

/** Runs `jann up` on a manifest or a Procfile, and resolves once its tree is ready. */
export function startManifest(
  file: string | URL,
  { timeout = DEFAULT_TIMEOUT_MS, names = [], ...place }: StartManifestOptions = {},
): Promise<Fixture> {
  const path = typeof file === 'string' ? file : fileURLToPath(file);
  const jann = packageFile('bin/jann.js');
  const ready = deferred<boolean>();
  let unfinished = '';
  const toText = (line: string): string => {
    const record = parseRecord(line);
    if (!record) return `${line}\n`;
    if (record.type === 'spawned' && record.port) fixture.ports.set(record.name, record.port);
    if (record.type === 'spawned' && record.ports) fixture.namedPorts.set(record.name, record.ports);
    if (record.type === 'tree-ready') ready.resolve(true);
    if (record.type === 'tree-ended' && record.failed) fixture.reportedFailure = `failed: ${record.reason}`;
    if (record.type === 'output') return `${record.name} | ${record.text}\n`;
    return record.message ? `jann | ${record.message}\n` : '';
  };
  const line = [process.execPath, jann, 'up', '--log-format', 'json', '--file', path, ...names];
  const spec = specMaker(line, place)(undefined);
  const fixture: ProcessFixture = new ProcessFixture(path, { ...spec, mergeStreams: true }, (text) => {
    const lines = (unfinished + text).split('\n');
    unfinished = lines.pop() as string;
    return lines.map(toText).join('');
  });
  return fixture.whenReady(ready.promise, timeout);
}

/** What we read of a line of `--log-format json`. */
interface LogRecord {
  readonly type: string;
  readonly name?: string;
  readonly port?: number;
  readonly ports?: Readonly<Record<string, number>>;
  readonly text?: string;
  readonly message?: string;
  readonly failed?: boolean;
  readonly reason?: string;
}

function parseRecord(line: string): LogRecord | undefined {
  try {
    return line.startsWith('{"time"') ? JSON.parse(line) : undefined;
  } catch {
    return undefined;
  }
}
