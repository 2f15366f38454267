import { signalExitCode } from '../../command/error.ts';
import type { Keyboard, Window } from '../../command/spec.ts';
import { allNodes, type CommandNode, isGroup, type ManifestNode } from '../../manifest/manifest.ts';
import { inheritedDescriptors } from '../../os/stdio/inherited.ts';
import { enlargePipe } from '../../os/stdio/pipe.ts';
import { printEventAsJson } from '../../output/json-printer.ts';
import { LogFiles } from '../../output/log-files.ts';
import { quietPrinter } from '../../output/quiet-printer.ts';
import { type Route, routeOf } from '../../output/routes.ts';
import { type Destinations, openStdio } from '../../output/stdio.ts';
import { TextPrinter } from '../../output/text-printer.ts';
import type { OutputPort } from '../../supervisor/context.ts';
import type { Listener, StreamName, SupervisorEvent } from '../../supervisor/events.ts';
import type { Supervisor } from '../../supervisor/supervisor.ts';
import { plainReason } from '../../util/errors.ts';
import { sleep } from '../../util/sleep.ts';
import { ownWindow } from './terminal.ts';
import { stopYoungGenerationGrowing } from './young-generation.ts';

export interface OutputFlags {
  readonly logFormat?: 'text' | 'json';
  readonly timestamps?: boolean;
  readonly raw?: boolean;
  /** Say only what goes wrong. */
  readonly quiet?: boolean;
  readonly isMain?: boolean | undefined;
  /** Everything goes to stdout, as foreman has it. */
  readonly foreman?: { readonly colour: boolean };
}

/** Once we have been told to stop, how long a reader may take nothing before the rest of the output is dropped. */
const STALLED_READER_MS = 5000;
const MOST_HELD_WARNINGS = 100;
const FLOOD_BYTES = 1024 * 1024;
/** The conventions by which programs colour their output although it goes to a pipe. */
const FORCE_COLOUR = { FORCE_COLOR: '1', CLICOLOR_FORCE: '1' };

/** Takes a run's events to our stdio and to the members' log files. */
export class RunOutput implements OutputPort {
  readonly defaultEnv: Readonly<Record<string, string>>;
  readonly keyboard: Keyboard | undefined;
  readonly mergeStreams: boolean;
  readonly window: Window = ownWindow(() => this.#text?.margin ?? 0);
  loss: OutputPort['loss'];
  readonly #flags: OutputFlags;
  readonly #stdio: Destinations;
  #text: TextPrinter | undefined;
  /** While something else has the screen: what is to be said once it is ours again. */
  #heldBack: SupervisorEvent[] | undefined;
  #print: Listener = () => {};
  readonly #writeErrors = new Set<string | undefined>();
  readonly #logFiles = new LogFiles({
    specOf: (name, stream) => this.#commandNamed(name)?.logFile?.[stream],
    isInherited: (descriptor) => inheritedDescriptors().includes(descriptor),
    onError: (path, error) => this.#supervisor?.boundary.report(`write ${path}, so it is missing lines`, error),
  });
  #supervisor: Supervisor | undefined;

  constructor(flags: OutputFlags, keyboard: Keyboard | undefined) {
    this.#flags = flags;
    this.keyboard = keyboard;
    this.mergeStreams = flags.foreman !== undefined;
    const stdio = openStdio((error) => this.#onWriteError(error));
    const stdout = flags.foreman?.colour ? { ...stdio.stdout, colour: true } : stdio.stdout;
    this.#stdio = flags.foreman ? { stdout, stderr: stdout } : stdio;
    const { terminal, colour } = this.#stdio.stdout;
    // foreman leaves the members' colour alone, and Procfiles rely on that.
    const mayForce = flags.foreman?.colour ?? flags.logFormat !== 'json';
    this.defaultEnv = terminal && colour && mayForce ? FORCE_COLOUR : {};
  }

  attach(supervisor: Supervisor): void {
    this.#supervisor = supervisor;
    const print = this.#printer(supervisor.manifest.root);
    this.#print = (event) => {
      try {
        const route = event.type === 'output' ? this.#routeOf(event.name, event.stream) : undefined;
        if (route || event.type !== 'output') print(event, route);
      } catch (error) {
        if (event.type === 'output') this.loss ??= writeLoss(error);
        supervisor.boundary.report('print an event', error);
      }
    };
    supervisor.events.subscribe((event) => {
      if (!this.#heldBack) this.#print(event);
      else if (event.type === 'tree-stopping' || event.type === 'tree-ended') this.#heldBack.push(event);
      else if (event.type === 'tree-warning' && this.#heldBack.length < MOST_HELD_WARNINGS) this.#heldBack.push(event);
    });
    supervisor.events.subscribe((event) => this.#logFiles.record(event));
    let written = 0;
    const unsubscribe = supervisor.events.subscribe((event) => {
      if (event.type === 'output') written += event.bytes.length;
      if (written < FLOOD_BYTES) return;
      unsubscribe();
      prepareForFlood();
    });
  }

  /** Prints nothing until the returned function is called. That first writes `prelude` to stdout. */
  holdBack(): (prelude?: string) => void {
    const held: SupervisorEvent[] = [];
    this.#heldBack = held;
    return (prelude) => {
      this.#heldBack = undefined;
      if (prelude) this.#stdio.stdout.sink.write(prelude);
      for (const event of held) this.#print(event);
    };
  }

  backlog(name: string, stream: StreamName, urgent: boolean): Promise<void> | undefined {
    const route = this.#routeOf(name, stream);
    return (route && this.#stdio[route.to].sink.backlog(urgent)) ?? this.#logFiles.backlog(name, stream, urgent);
  }

  async flushed(): Promise<void> {
    // Log files come first, because one that fails adds a warning to stderr.
    await Promise.all(this.#logFiles.sinks.map((sink) => sink.flushed()));
    await Promise.all(this.#sinks().map((sink) => sink.flushed()));
  }

  /** Waits for the output to be read, and resolves with whether it was. While `impatient`, a stalled reader ends the wait. */
  async finish(impatient: () => boolean): Promise<boolean> {
    const progress = (): number => this.#sinks().reduce((sum, sink) => sum + sink.progress, 0);
    const done = new AbortController();
    void this.flushed().then(() => done.abort());
    for (;;) {
      const before = progress();
      if (!(await sleep(STALLED_READER_MS, done.signal))) return true;
      if (impatient() && progress() === before) return false;
    }
  }

  #sinks(): Destinations[StreamName]['sink'][] {
    return [this.#stdio.stdout.sink, this.#stdio.stderr.sink, ...this.#logFiles.sinks];
  }

  #commandNamed(name: string): CommandNode | undefined {
    const node = this.#supervisor?.nodes.get(name)?.plan;
    return node && !isGroup(node) ? node : undefined;
  }

  #routeOf(name: string, stream: StreamName): Route | undefined {
    return routeOf(stream, this.#commandNamed(name)?.print?.[stream]);
  }

  #printer(root: ManifestNode): (event: SupervisorEvent, route?: Route) => void {
    const { logFormat, timestamps, raw, quiet, isMain, foreman } = this.#flags;
    if (quiet) return quietPrinter(this.#stdio, isMain);
    if (logFormat === 'json') return (event, route) => printEventAsJson(this.#stdio, event, route);
    const names = allNodes(root).flatMap((node) => (isGroup(node) ? [] : [node.name]));
    const stdinMember = this.keyboard && allNodes(root).find((node) => !isGroup(node) && node.stdin)?.name;
    const wholeSeconds = foreman !== undefined;
    const text = new TextPrinter(this.#stdio, { names, stdinMember, timestamps, raw, wholeSeconds });
    this.#text = text;
    return (event, route) => text.print(event, route);
  }

  #onWriteError(error: NodeJS.ErrnoException): void {
    if (this.#writeErrors.has(error.code)) return;
    this.#writeErrors.add(error.code);
    if (error.code !== 'EPIPE' && error.code !== 'ECONNRESET') {
      this.loss = writeLoss(error);
      this.#supervisor?.warn(`output is being lost: ${plainReason(error)}`);
      return;
    }
    const gone = { reason: 'the reader of the output has gone', exitCode: signalExitCode('SIGPIPE') };
    this.loss ??= gone;
    if (!this.#supervisor?.stopping) {
      // Not if we are stopping: in `jann up | tee` one Ctrl-C ends the reader too, and must not reach the members twice.
      this.#supervisor?.stop({ signal: 'SIGTERM', ...gone });
    }
  }
}

function writeLoss(error: unknown): OutputPort['loss'] {
  return { reason: `output could not be written: ${plainReason(error)}`, exitCode: 1 };
}

function prepareForFlood(): void {
  for (const fd of [1, 2]) enlargePipe(fd);
  // Chunks of output are garbage at once, yet a stream of them would make V8 grow its young generation to 32 MiB.
  void stopYoungGenerationGrowing();
}
