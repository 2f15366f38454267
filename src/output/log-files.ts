import type { StreamName, SupervisorEvent } from '../supervisor/events.ts';
import { LineWriter } from './line-writer.ts';
import { patiently } from './patient-target.ts';
import { createIfMissing, type LogFileSpec, RotatingFile } from './rotating-file.ts';
import { Sink } from './sink.ts';

export interface LogFilesOptions {
  specOf(name: string, stream: StreamName): LogFileSpec | undefined;
  /** Whether our caller has left this descriptor open for us. Any other above 2 is Node's, or leads to a member. */
  isInherited(descriptor: number): boolean;
  onError(path: string, error: Error): void;
}

interface Writer {
  readonly file: RotatingFile;
  readonly sink: Sink;
  readonly lines: LineWriter;
}

const OWN_DESCRIPTOR = /^\/(?:dev|proc\/self)\/fd\/(\d+)$/;

/** Copies members' output to their log files. Members and streams that name one path share one writer. */
export class LogFiles {
  readonly #options: LogFilesOptions;
  readonly #files = new Map<string, Writer>();
  /** The writers whose limits are those of the current manifest. The first member to use a file sets them. */
  readonly #limited = new Set<Writer>();

  constructor(options: LogFilesOptions) {
    this.#options = options;
  }

  get sinks(): Sink[] {
    return [...this.#files.values()].map(({ sink }) => sink);
  }

  record(event: SupervisorEvent): void {
    if (event.type === 'output') {
      const { name, stream, bytes, partial } = event;
      this.#fileOf(name, stream)?.lines.write(`${stream} ${name}`, '', bytes, partial);
    }
    if (event.type === 'tree-reloaded') this.#limited.clear();
    if (event.type === 'starting') {
      for (const stream of ['stdout', 'stderr'] as const) {
        const spec = this.#options.specOf(event.name, stream);
        if (spec) createIfMissing(spec.path);
      }
    }
    if (event.type === 'tree-ended') for (const { lines } of this.#files.values()) lines.endLine();
  }

  backlog(name: string, stream: StreamName, urgent: boolean): Promise<void> | undefined {
    return this.#fileOf(name, stream)?.sink.backlog(urgent);
  }

  /** Call it once the sinks have been flushed. */
  async close(): Promise<void> {
    await Promise.all([...this.#files.values()].map(({ file }) => file.close()));
  }

  #fileOf(name: string, stream: StreamName): Writer | undefined {
    const spec = this.#options.specOf(name, stream);
    if (!spec) return undefined;
    const writer = this.#files.get(spec.path) ?? this.#writerFor(spec);
    if (!this.#limited.has(writer)) {
      this.#files.set(spec.path, writer);
      this.#limited.add(writer);
      writer.file.setLimits(spec);
    }
    return writer;
  }

  #writerFor(spec: LogFileSpec): Writer {
    const { isInherited, onError } = this.#options;
    const file = new RotatingFile(spec);
    const descriptor = Number(OWN_DESCRIPTOR.exec(spec.path)?.[1] ?? 0);
    const target =
      descriptor > 2 && !isInherited(descriptor)
        ? () => Promise.reject(new Error(`jann was not started with descriptor ${descriptor} open`))
        : patiently((bytes) => file.write(bytes));
    const sink = new Sink(target, (error) => onError(spec.path, error));
    return { file, sink, lines: new LineWriter((bytes) => sink.write(bytes)) };
  }
}
