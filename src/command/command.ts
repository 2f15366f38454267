import { once } from 'node:events';
import { resolve } from 'node:path';
import type { Writable } from 'node:stream';
import { commandHost } from '../os/command-host.ts';
import type { StreamName } from '../os/host.ts';
import type { CommandLine } from '../os/spawn/command-line.ts';
import { validateProbe } from '../probe/checks.ts';
import type { LiveProbe, ReadyProbe } from '../probe/probe.ts';
import type { Runner } from '../runner/runner.ts';
import { checkDurations } from '../util/units.ts';
import { commandRunner } from './run.ts';
import type { CommandObserver, CommandSpec, StopOptions } from './spec.ts';

export interface CommandOptions {
  /** Default: the current directory. */
  readonly cwd?: string;
  /** Added to this process's environment. `undefined` removes a variable. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** The shell for a string. By default `/bin/sh`, and none for plain words. */
  readonly shell?: string;
  /** A task is ready when it exits 0; in a group, mark its member as a task too. Anything else is a service, and ready once its probes pass. */
  readonly task?: boolean;
  /** A service whose command forks and exits 0, such as `pg_ctl start`. It lives while its descendants do. Linux only. */
  readonly daemon?: boolean;
  /** Sets `PORT`. The command fails without starting if the port is taken. */
  readonly port?: number;
  readonly ready?: ReadyProbe | readonly ReadyProbe[];
  readonly live?: LiveProbe | readonly LiveProbe[];
  readonly stop?: StopOptions;
  /** `USER` or `USER:GROUP`, by name or id. Sets `HOME`, `USER` and `LOGNAME`. */
  readonly user?: string;
  /** Default: `process.stdout`. It is not ended with the command. */
  readonly stdout?: Writable;
  /** Default: `process.stderr`. It is not ended with the command. */
  readonly stderr?: Writable;
}

/**
 * Runs an OS command in a process group of its own. A string goes to the shell, a list is executed directly.
 * Once signalled it ends cleanly whatever its exit code, unless it had to be killed or is an unfinished task.
 * It fails with a `CommandError`.
 */
export function command(line: CommandLine, options: CommandOptions = {}): Runner {
  const { stdout = process.stdout, stderr = process.stderr, ...rest } = options;
  return commandRunner(toSpec(line, rest), writingTo({ stdout, stderr }), commandHost());
}

/** Checks the options, and fills in their defaults. */
export function toSpec(line: CommandLine, options: Omit<CommandOptions, StreamName>): CommandSpec {
  const { cwd = '.', env, port, ready = [], live = [], ...rest } = options;
  const probes = { ready: [ready].flat(), live: [live].flat() };
  const user = rest.user === undefined ? undefined : commandHost().findUser(rest.user);
  if (rest.task && probes.ready.length + probes.live.length > 0)
    throw new TypeError('a task takes no probe: it is ready when it exits 0');
  if (rest.task && rest.daemon) throw new TypeError('a command cannot be both a task and a daemon');
  if (port !== undefined && !Number.isInteger(port)) throw new TypeError(`port must be a number, not ${port}`);
  checkDurations({ 'stop.timeout': rest.stop?.timeout });
  for (const purpose of ['ready', 'live'] as const) for (const probe of probes[purpose]) validateProbe(purpose, probe);
  const fullEnv = { ...process.env, ...user?.variables, ...(port !== undefined && { PORT: String(port) }), ...env };
  return { ...rest, line, port, cwd: resolve(cwd), env: fullEnv, user, ...probes };
}

/** How much a stream may buffer for a command that is being stopped. */
const URGENT_BYTES = 16 * 1024 * 1024;
const draining = new WeakMap<Writable, Promise<void>>();

function writingTo(streams: Record<StreamName, Writable>): CommandObserver {
  return {
    emit(event) {
      if (event.type === 'output' && streams[event.stream].writable) {
        streams[event.stream].write(Buffer.from(event.bytes, 'latin1'));
      }
    },
    backlog(name, urgent) {
      const stream = streams[name];
      if (!stream.writableNeedDrain || (urgent && stream.writableLength < URGENT_BYTES)) return undefined;
      if (!draining.has(stream)) draining.set(stream, drained(stream));
      return draining.get(stream);
    },
  };
}

async function drained(stream: Writable): Promise<void> {
  const over = new AbortController();
  await Promise.race(['drain', 'close'].map((event) => once(stream, event, { signal: over.signal }).catch(() => {})));
  over.abort();
  draining.delete(stream);
}
