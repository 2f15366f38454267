import { resolve } from 'node:path';
import type { Writable } from 'node:stream';
import { commandHost } from '../os/command-host.ts';
import type { StreamName } from '../os/host.ts';
import type { CommandLine } from '../os/spawn/command-line.ts';
import { validateProbe } from '../probe/checks.ts';
import type { LiveProbe, ReadyProbe } from '../probe/probe.ts';
import type { Runner } from '../runner/runner.ts';
import { markTask } from '../runner/task-mark.ts';
import { streamBacklog } from '../util/stream-backlog.ts';
import { checkDurations } from '../util/units.ts';
import { onAutomaticPort } from './automatic-port.ts';
import { commandRunner } from './run.ts';
import type { CommandObserver, CommandSpec, StopOptions } from './spec.ts';

/** As in a manifest, one `status` needs no list, and a `log` pattern may be text. */
type Loose<Probe> = Probe extends { http: string }
  ? Omit<Probe, 'status'> & { readonly status?: number | readonly number[] }
  : Probe extends { log: RegExp }
    ? Omit<Probe, 'log'> & { readonly log: RegExp | string }
    : Probe;
type OneOrMany<Probe> = Loose<Probe> | readonly Loose<Probe>[];
/** A function is given the command's port. */
type Probes<Probe> = OneOrMany<Probe> | ((port: number) => OneOrMany<Probe> | undefined);

export interface CommandOptions {
  /** Default: the current directory. */
  readonly cwd?: string;
  /** Added to this process's environment. `undefined` removes a variable. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** The shell for a string. By default `/bin/sh`, and none for plain words. */
  readonly shell?: string;
  /** A task is ready when it exits 0. Anything else is a service, and ready once its probes pass. */
  readonly task?: boolean;
  /** A service whose command forks and exits 0, such as `pg_ctl start`. It lives while its descendants do. Linux only. */
  readonly daemon?: boolean;
  /** Sets `PORT`. The command fails without starting if the port is taken. `auto` is a free one, kept for later runs. */
  readonly port?: number | 'auto';
  /** Told the port before each start. */
  readonly onPort?: (port: number) => void;
  readonly ready?: Probes<ReadyProbe>;
  readonly live?: Probes<LiveProbe>;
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
  const { stdout = process.stdout, stderr = process.stderr, port, onPort, ...rest } = options;
  const observer = writingTo({ stdout, stderr });
  if (onPort && port === undefined) throw new TypeError('`onPort` needs a `port`');
  const specOn = specMaker(line, rest);
  const fixed = port === 'auto' ? undefined : specOn(port);
  const runnerWith = (task: boolean | undefined): Runner => {
    const run =
      (spec: CommandSpec): Runner =>
      async (...args) => {
        if (spec.port !== undefined) onPort?.(spec.port);
        await commandRunner({ ...spec, task }, observer, commandHost())(...args);
      };
    return fixed ? run(fixed) : onAutomaticPort((chosen) => run(specOn(chosen)), commandHost());
  };
  const { task, daemon, ready = [], live = [] } = rest;
  const mayBeTask = task === undefined && !daemon && [ready, live].flat().length === 0;
  return markTask(runnerWith(task), { isTask: task === true, asTask: mayBeTask ? () => runnerWith(true) : undefined });
}

/** Checks the options and fills in their defaults, at once. The function that it returns adds what depends on the port. */
export function specMaker(
  line: CommandLine,
  options: Omit<CommandOptions, StreamName | 'port' | 'onPort'>,
): (port: number | undefined) => CommandSpec {
  const { cwd = '.', env, ready = [], live = [], ...rest } = options;
  const user = rest.user === undefined ? undefined : commandHost().findUser(rest.user);
  if (rest.task && [ready, live].flat().length > 0)
    throw new TypeError('a task takes no probe: it is ready when it exits 0');
  if (rest.task && rest.daemon) throw new TypeError('a command cannot be both a task and a daemon');
  checkDurations({ 'stop.timeout': rest.stop?.timeout });
  const [readyOn, liveOn] = [probeMaker('ready', ready), probeMaker('live', live)];
  const common = { ...rest, line, cwd: resolve(cwd), user };
  const inherited = { ...process.env, ...user?.variables };
  return (port) => ({
    ...common,
    port,
    env: { ...inherited, ...(port !== undefined && { PORT: String(port) }), ...env },
    ready: readyOn(port),
    live: liveOn(port) as LiveProbe[],
  });
}

function probeMaker(purpose: 'ready' | 'live', given: Probes<ReadyProbe>): (port?: number) => ReadyProbe[] {
  if (typeof given === 'function') {
    return (port) => {
      if (port === undefined) throw new TypeError(`\`${purpose}\` can be a function only with a \`port\``);
      return probeMaker(purpose, given(port) ?? [])();
    };
  }
  const probes = [given].flat().map(tighten);
  for (const probe of probes) validateProbe(purpose, probe);
  return () => probes;
}

function tighten(probe: Loose<ReadyProbe>): ReadyProbe {
  if ('http' in probe) return { ...probe, status: probe.status === undefined ? undefined : [probe.status].flat() };
  return 'log' in probe ? { ...probe, log: typeof probe.log === 'string' ? new RegExp(probe.log) : probe.log } : probe;
}

function writingTo(streams: Record<StreamName, Writable>): CommandObserver {
  return {
    emit(event) {
      if (event.type === 'output' && streams[event.stream].writable) {
        streams[event.stream].write(Buffer.from(event.bytes, 'latin1'));
      }
    },
    backlog: (name, urgent) => streamBacklog(streams[name], urgent),
  };
}
