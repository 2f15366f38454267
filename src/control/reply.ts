import type { ServerResponse } from 'node:http';
import type { OutputRecord } from '../supervisor/log-buffer.ts';
import type { Message, OutputMessage } from './protocol.ts';

/** How far a client may fall behind. Past that it misses messages, because the run never waits for it. */
const BACKLOG_BYTES = 32 * 1024 * 1024;
const FOLLOWER_BACKLOG_BYTES = 4 * 1024 * 1024;

/** One response: a JSON value, or a stream of JSON lines. */
export class Reply {
  readonly #response: ServerResponse;
  readonly #gone = new AbortController();
  #skipped = 0;
  #limit = FOLLOWER_BACKLOG_BYTES;

  constructor(response: ServerResponse) {
    this.#response = response;
    response.once('close', () => this.#gone.abort());
  }

  /** Aborts when the response is over, or its client has gone. */
  get gone(): AbortSignal {
    return this.#gone.signal;
  }

  json(value: unknown, status = 200): void {
    if (this.#response.headersSent) this.#response.destroy();
    else this.#response.writeHead(status, { 'content-type': 'application/json' }).end(`${JSON.stringify(value)}\n`);
  }

  /** Begins a stream. A client that is owed every byte is allowed to fall further behind. */
  begin(owed = false): void {
    if (owed) this.#limit = BACKLOG_BYTES;
    this.#response.writeHead(200, { 'content-type': 'application/x-ndjson' }).flushHeaders();
  }

  /** Sends a message that must not be skipped. */
  send(message: Message): void {
    if (this.#skipped > 0) this.#write({ type: 'skipped', count: this.#skipped });
    this.#skipped = 0;
    this.#write(message);
  }

  /** Sends a message unless the client is too far behind. */
  offer(message: Message | OutputRecord): void {
    if (this.#response.writableLength > this.#limit) this.#skipped++;
    else this.send('bytes' in message ? toMessage(message) : message);
  }

  end(): void {
    if (this.#skipped > 0) this.#write({ type: 'skipped', count: this.#skipped });
    this.#response.end();
  }

  #write(message: Message): void {
    if (!this.#response.writableEnded) this.#response.write(`${JSON.stringify(message)}\n`);
  }
}

export function toMessage({ time, name, stream, bytes, partial }: OutputRecord): OutputMessage {
  return { type: 'output', time, name, stream, data: btoa(bytes), partial };
}
