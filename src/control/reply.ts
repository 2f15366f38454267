import type { ServerResponse } from 'node:http';
import type { OutputRecord } from '../supervisor/state/log-buffer.ts';
import type { Message, OutputMessage } from './protocol.ts';
import { Spool } from './spool.ts';

/** How much is buffered in memory for a slow client. The run itself never waits for a client. */
const BACKLOG_BYTES = 4 * 1024 * 1024;

/** One response: a JSON value, or a stream of JSON lines that are each a `Sent`. */
export class Reply<Sent extends Message = Message> {
  readonly #response: ServerResponse;
  readonly #gone = new AbortController();
  #spool: Spool | undefined;
  #skipped = 0;
  /** Lines that must be sent, and that a full spool had no room for. */
  #overflow = '';
  #ending = false;

  constructor(response: ServerResponse) {
    this.#response = response;
    response.on('drain', () => this.#pump());
    response.once('close', () => {
      this.#spool?.clear();
      this.#gone.abort();
    });
  }

  /** Aborts when the response is over, or its client has gone. */
  get gone(): AbortSignal {
    return this.#gone.signal;
  }

  /** About how many bytes the client has yet to be sent. A response that has not begun counts as 1. */
  get pendingBytes(): number {
    return this.#response.writableLength + (this.#spool?.size ?? 0) + Number(!this.#response.headersSent);
  }

  json(value: unknown, status = 200): void {
    if (this.#response.headersSent) this.#response.destroy();
    else this.#response.writeHead(status, { 'content-type': 'application/json' }).end(`${JSON.stringify(value)}\n`);
  }

  /** Begins a stream. With `spooled`, messages for a slow client are queued on disk instead of being skipped. */
  begin(spooled = false): void {
    if (spooled) this.#spool = new Spool();
    this.#response.writeHead(200, { 'content-type': 'application/x-ndjson' }).flushHeaders();
  }

  /** Sends a message however slow the client is. It is buffered in memory, so callers must limit how many they send. */
  send(message: Sent): void {
    if (this.#ending) return;
    const lines = this.#skipNotice() + toLine(message);
    this.#skipped = 0;
    if (!this.#spool?.size) this.#response.write(lines);
    else if (this.#overflow || !this.#spool.push(lines)) this.#overflow += lines;
  }

  /** Sends a message, unless the client is too far behind. */
  offer(message: Sent): void {
    this.#offer(() => message);
  }

  /** Like `offer`, for a member's output, which is not encoded if it is skipped. */
  offerOutput(record: OutputRecord): void {
    this.#offer(() => toMessage(record));
  }

  end(): void {
    this.#ending = true;
    this.#pump();
  }

  #offer(message: () => Message): void {
    if (this.#ending) return;
    const behind = this.#response.writableLength > BACKLOG_BYTES || Boolean(this.#spool?.size);
    const lines = (): string => this.#skipNotice() + toLine(message());
    if (!behind) this.#response.write(lines());
    this.#skipped = !behind || (!this.#overflow && this.#spool?.push(lines())) ? 0 : this.#skipped + 1;
  }

  #pump(): void {
    while (this.#spool?.size) if (!this.#response.write(this.#spool.shift()) && this.#spool.size) return;
    if (this.#overflow) this.#response.write(this.#overflow);
    this.#overflow = '';
    if (this.#ending && !this.#response.writableEnded) this.#response.end(this.#skipNotice());
  }

  #skipNotice(): string {
    return this.#skipped > 0 ? toLine({ type: 'skipped', count: this.#skipped }) : '';
  }
}

function toLine(message: Message): string {
  return `${JSON.stringify(message)}\n`;
}

export function toMessage({ time, name, stream, bytes, partial }: OutputRecord): OutputMessage {
  return { type: 'output', time, name, stream, data: btoa(bytes), partial };
}
