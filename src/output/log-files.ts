import type { StreamName, SupervisorEvent } from '../supervisor/events.ts';
import { LineWriter } from './line-writer.ts';
import { patiently } from './patient-target.ts';
import { type LogFileSpec, RotatingFile } from './rotating-file.ts';
import { Sink } from './sink.ts';

type SpecOf = (name: string, stream: StreamName) => LogFileSpec | undefined;

/** Copies members' output to their log files. Members and streams that name one path share one writer. */
export class LogFiles {
  readonly #specOf: SpecOf;
  readonly #onError: (path: string, error: Error) => void;
  readonly #files = new Map<string, { sink: Sink; lines: LineWriter }>();

  constructor(specOf: SpecOf, onError: (path: string, error: Error) => void) {
    this.#specOf = specOf;
    this.#onError = onError;
  }

  get sinks(): Sink[] {
    return [...this.#files.values()].map(({ sink }) => sink);
  }

  record(event: SupervisorEvent): void {
    if (event.type === 'output') {
      this.#fileOf(event.name, event.stream)?.lines.write(
        `${event.stream} ${event.name}`,
        '',
        event.bytes,
        event.partial,
      );
    }
    if (event.type === 'tree-ended') for (const { lines } of this.#files.values()) lines.endLine();
  }

  backlog(name: string, stream: StreamName, urgent: boolean): Promise<void> | undefined {
    return this.#fileOf(name, stream)?.sink.backlog(urgent);
  }

  #fileOf(name: string, stream: StreamName): { sink: Sink; lines: LineWriter } | undefined {
    const spec = this.#specOf(name, stream);
    if (spec && !this.#files.has(spec.path)) {
      const file = new RotatingFile(spec);
      const sink = new Sink(
        patiently((bytes) => file.write(bytes)),
        (error) => this.#onError(spec.path, error),
      );
      this.#files.set(spec.path, { sink, lines: new LineWriter((bytes) => sink.write(bytes)) });
    }
    return spec && this.#files.get(spec.path);
  }
}
