import type { Writable } from 'node:stream';
import { allNodes, type CommandNode, isGroup } from '../../manifest/manifest.ts';
import { LogFiles } from '../../output/log-files.ts';
import { type Route, routeOf } from '../../output/routes.ts';
import type { Destination, Destinations } from '../../output/stdio.ts';
import { TextPrinter } from '../../output/text-printer.ts';
import type { OutputPort } from '../../supervisor/context.ts';
import type { StreamName } from '../../supervisor/events.ts';
import type { Supervisor } from '../../supervisor/supervisor.ts';
import { streamBacklog } from '../../util/stream-backlog.ts';
import type { SuperviseOptions } from './tree.ts';

/** Takes a run's output to the members' log files, and to the streams that the caller gave. It touches no other. */
export class StreamOutput implements OutputPort {
  readonly defaultEnv = {};
  readonly window: OutputPort['window'] = { size: () => ({ columns: 80, rows: 24 }), onResize: () => () => {} };
  readonly keyboard = undefined;
  readonly mergeStreams = false;
  /** The errors of the caller's streams are the caller's to handle. */
  readonly loss = undefined;
  readonly #destinations: Destinations | undefined;
  readonly #logFiles = new LogFiles({
    specOf: (name, stream) => this.#commandNamed(name)?.logFile?.[stream],
    isInherited: () => false,
    onError: (path, error) => this.#supervisor?.boundary.report(`write ${path}, so it is missing lines`, error),
  });
  #supervisor: Supervisor | undefined;

  constructor({ stdout, stderr }: SuperviseOptions) {
    const first = destinationFor(stdout);
    const second = stderr === stdout ? first : destinationFor(stderr);
    this.#destinations = (stdout ?? stderr) && { stdout: first, stderr: second };
  }

  attach(supervisor: Supervisor): void {
    this.#supervisor = supervisor;
    supervisor.events.subscribe((event) => this.#logFiles.record(event));
    if (!this.#destinations) return;
    const names = allNodes(supervisor.manifest.root).flatMap((node) => (isGroup(node) ? [] : [node.name]));
    const printer = new TextPrinter(this.#destinations, { names });
    supervisor.events.subscribe((event) => {
      const route = event.type === 'output' ? this.#routeOf(event.name, event.stream) : undefined;
      if (route || event.type !== 'output') printer.print(event, route);
    });
  }

  backlog(name: string, stream: StreamName, urgent: boolean): Promise<void> | undefined {
    const route = this.#routeOf(name, stream);
    return (
      (route && this.#destinations?.[route.to].sink.backlog(urgent)) ?? this.#logFiles.backlog(name, stream, urgent)
    );
  }

  async flushed(): Promise<void> {
    await Promise.all(this.#logFiles.sinks.map((sink) => sink.flushed()));
  }

  async close(): Promise<void> {
    await this.flushed();
    await this.#logFiles.close();
  }

  #commandNamed(name: string): CommandNode | undefined {
    const node = this.#supervisor?.nodes.get(name)?.plan;
    return node && !isGroup(node) ? node : undefined;
  }

  #routeOf(name: string, stream: StreamName): Route | undefined {
    return routeOf(stream, this.#commandNamed(name)?.print?.[stream]);
  }
}

function destinationFor(stream: (Writable & { isTTY?: boolean; hasColors?(): boolean }) | undefined): Destination {
  return {
    terminal: stream?.isTTY === true,
    colour: stream?.hasColors?.() === true,
    sink: {
      write(bytes) {
        // The printer reuses its buffers, so they are copied.
        if (stream?.writable)
          stream.write(typeof bytes === 'string' ? Buffer.from(bytes, 'latin1') : Buffer.from(bytes));
      },
      backlog: (urgent) => stream && streamBacklog(stream, urgent),
      flushed: async () => {},
      progress: 0,
    },
  };
}
