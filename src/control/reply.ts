import type { ServerResponse } from 'node:http';
import { RequestError } from '../supervisor/request-error.ts';
import type { OutputRecord } from '../supervisor/state/log-buffer.ts';
import type { Message, OutputMessage } from './protocol.ts';
import type { ReplyQuota } from './reply-quota.ts';
import { Spool } from './spool.ts';

/** One response: a JSON value, or a stream of JSON lines that are each a `Sent`. The run never waits for its client. */
export class Reply<Sent extends Message = Message> {
  readonly #response: ServerResponse;
  readonly #quota: ReplyQuota;
  readonly #gone = new AbortController();
  #spool: Spool | undefined;
  /** Old messages that are yet to be sent, before any others. The next one is last. */
  #history: (() => Message)[] = [];
  #skipped = 0;
  /** Lines that wait behind the history, or that must be sent and that a full spool had no room for. */
  #overflow = '';
  #ending = false;

  /** `failed` is told if the stream breaks while no handler is running. The connection is then cut. */
  constructor(response: ServerResponse, quota: ReplyQuota, failed: (error: unknown) => void) {
    this.#response = response;
    this.#quota = quota;
    const guarded = (work: () => void) => (): void => {
      try {
        work();
      } catch (error) {
        response.destroy();
        failed(error);
      }
    };
    response.on(
      'drain',
      guarded(() => this.#pump()),
    );
    response.once(
      'close',
      guarded(() => {
        this.#gone.abort();
        quota.release(this);
        this.#spool?.clear();
      }),
    );
  }

  /** Aborts when the response is over, or its client has gone. */
  get gone(): AbortSignal {
    return this.#gone.signal;
  }

  /** About how many bytes the client has yet to be sent. An old message, or a response that has not begun, counts as 1. */
  get pendingBytes(): number {
    return (
      this.#response.writableLength +
      (this.#spool?.size ?? 0) +
      this.#history.length +
      Number(!this.#response.headersSent)
    );
  }

  get hasBegun(): boolean {
    return this.#response.headersSent;
  }

  json(value: unknown, status = 200): void {
    if (this.#response.headersSent) this.#response.destroy();
    else this.#response.writeHead(status, { 'content-type': 'application/json' }).end(`${JSON.stringify(value)}\n`);
  }

  /** Begins a stream. With `spooled`, messages for a slow client are queued on disk instead of being skipped. */
  begin(spooled = false): void {
    if (spooled) this.#spool = new Spool(this.#quota);
    this.#response.writeHead(200, { 'content-type': 'application/x-ndjson' }).flushHeaders();
  }

  /** Claims memory for old messages until they are sent. Throws a `RequestError` if other replies hold too much. */
  reserve(bytes: number): void {
    if (!this.#quota.mayReplay(this, bytes))
      throw new RequestError('busy', 'other clients have yet to read a lot of output; ask for fewer lines');
  }

  /** Begins a stream with old messages. Each is encoded only once the client has room for it. */
  replay<Item>(items: readonly Item[], encode: (item: Item) => Sent): void {
    this.begin();
    this.#history = items.map((item) => () => encode(item)).reverse();
    this.#pump();
  }

  /** Sends a message however slow the client is. It is buffered in memory, so callers must limit how many they send. */
  send(message: Sent): void {
    if (this.#ending) return;
    const lines = this.#skipNotice() + toLine(message);
    this.#skipped = 0;
    if (!this.#spool?.size) this.#write(lines);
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
    const behind =
      !this.#quota.mayBuffer(this, this.#response.writableLength + this.#overflow.length) || Boolean(this.#spool?.size);
    const lines = (): string => this.#skipNotice() + toLine(message());
    if (!behind) this.#write(lines());
    const isKept = !behind || (!this.#overflow && this.#spool?.push(lines()));
    this.#skipped = isKept ? 0 : this.#skipped + 1;
  }

  #write(lines: string): void {
    if (this.#history.length > 0) this.#overflow += lines;
    else this.#response.write(lines);
  }

  #pump(): void {
    for (let next = this.#history.pop(); next; next = this.#history.pop()) {
      const hasRoom = this.#response.write(toLine(next()));
      if (this.#history.length === 0) this.#quota.release(this);
      else if (!hasRoom) return;
    }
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
