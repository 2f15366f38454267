import { signalExitCode } from '../command/error.ts';
import { allNodes, isGroup, type ManifestNode } from '../manifest/manifest.ts';
import { plainReason } from '../os/errors.ts';
import { printJson } from '../output/json-printer.ts';
import { type Destinations, flushed, openStdio } from '../output/stdio.ts';
import { TextPrinter } from '../output/text-printer.ts';
import { sleep } from '../runner/sleep.ts';
import type { Listener } from '../supervisor/events.ts';
import { Supervisor } from '../supervisor/supervisor.ts';
import { abandonOutputAndExit, exit } from './exit.ts';
import { handleSignals, STOP_SIGNALS } from './signal-inbox.ts';
import { stopOnSignals } from './stop-requests.ts';

export interface OutputFlags {
  readonly logFormat?: 'text' | 'json';
  readonly timestamps?: boolean;
  readonly raw?: boolean;
}

export interface RunOptions extends OutputFlags {
  readonly command?: readonly string[] | undefined;
}

/** Once we have been told to stop, how long a reader may take nothing before the rest of the output is dropped. */
const STALLED_READER_MS = 5000;
/** The conventions by which programs colour their output although it goes to a pipe. */
const FORCE_COLOUR = { FORCE_COLOR: '1', CLICOLOR_FORCE: '1' };

/** Runs a tree on this process's stdio and signals, and ends the process with the run's exit code. */
export async function runTree(root: ManifestNode, options: RunOptions): Promise<never> {
  const writeErrors = new Set<string | undefined>();
  const stdio = openStdio((error) => {
    if (writeErrors.has(error.code)) return;
    writeErrors.add(error.code);
    onWriteError(supervisor, error);
  });
  const passColour = stdio.stdout.terminal && stdio.stdout.colour && options.logFormat !== 'json';
  const supervisor = new Supervisor(root, {
    command: options.command,
    backlog: (stream, urgent) => stdio[stream].sink.backlog(urgent),
    flushed: () => flushed(stdio),
    defaultEnv: passColour ? FORCE_COLOUR : {},
  });
  supervisor.events.subscribe(printer(root, stdio, options));

  const heard = new Set<NodeJS.Signals>();
  const stop = stopOnSignals((request) => supervisor.stop(request));
  handleSignals((signal) => {
    if (!STOP_SIGNALS.includes(signal)) return;
    heard.add(signal);
    stop(signal);
  });

  const { exitCode } = await supervisor.run();
  if (!(await flush(stdio, () => heard.size > 0))) abandonOutputAndExit(exitCode);
  return exit(exitCode, heard.has('SIGINT'));
}

function printer(root: ManifestNode, stdio: Destinations, { logFormat, timestamps, raw }: OutputFlags): Listener {
  if (logFormat === 'json') return (event) => printJson(stdio, event);
  const names = allNodes(root).flatMap((node) => (isGroup(node) ? [] : [node.name]));
  const text = new TextPrinter(stdio, { names, timestamps, raw });
  return (event) => text.print(event);
}

function onWriteError(supervisor: Supervisor, error: NodeJS.ErrnoException): void {
  if (error.code === 'EPIPE' || error.code === 'ECONNRESET') {
    // In `jann up | tee` one Ctrl-C ends the reader too, and must not reach the members twice.
    if (supervisor.stopping) return;
    supervisor.stop({
      signal: 'SIGTERM',
      reason: 'the reader of the output has gone',
      exitCode: signalExitCode('SIGPIPE'),
    });
  } else {
    supervisor.events.emit({ type: 'tree-warning', message: `output is being lost: ${plainReason(error)}` });
  }
}

/** Waits for the output to be read, and resolves with whether it was. */
async function flush({ stdout, stderr }: Destinations, impatient: () => boolean): Promise<boolean> {
  const done = new AbortController();
  void flushed({ stdout, stderr }).then(() => done.abort());
  for (;;) {
    const before = stdout.sink.progress + stderr.sink.progress;
    if (!(await sleep(STALLED_READER_MS, done.signal))) return true;
    if (impatient() && stdout.sink.progress + stderr.sink.progress === before) return false;
  }
}
