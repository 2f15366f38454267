const MiB = 1024 * 1024;
const BACKLOG_BYTES = { each: 4 * MiB, inAll: 64 * MiB };
/** A history up to `small` is always sent, as is one of any size while no other large one is being sent. */
const HISTORY_BYTES = { small: 64 * 1024, inAll: 64 * MiB };
const SPOOL_BYTES = { each: 1024 * MiB, inAll: 4096 * MiB };

/** The memory, disk space and descriptors that the streams of one control socket share for their slow clients. */
export class ReplyQuota {
  /** The spools that have a file, with its size. */
  readonly #spools = new Map<object, number>();
  readonly #mostSpools: () => number;
  #spooled = 0;
  /** The streams that have fallen behind. */
  readonly #behind = new Set<object>();
  /** The streams that are sending a large history, with its size. */
  readonly #histories = new Map<object, number>();

  constructor(mostSpools: () => number) {
    this.#mostSpools = mostSpools;
  }

  /** Whether `stream`, with `bytes` in memory that its client has not read, may buffer more. */
  mayBuffer(stream: object, bytes: number): boolean {
    if (bytes === 0) this.#behind.delete(stream);
    else this.#behind.add(stream);
    return bytes <= Math.min(BACKLOG_BYTES.each, BACKLOG_BYTES.inAll / this.#behind.size);
  }

  /** Whether `stream` may hold `bytes` of old messages until its client has read them. If so, they are counted. */
  mayReplay(stream: object, bytes: number): boolean {
    if (bytes <= HISTORY_BYTES.small) return true;
    const held = [...this.#histories.values()].reduce((sum, size) => sum + size, 0);
    if (held > 0 && held + bytes > HISTORY_BYTES.inAll) return false;
    this.#histories.set(stream, bytes);
    return true;
  }

  /** Whether the file of `spool` may grow to `bytes`. If so, they are counted. */
  maySpool(spool: object, bytes: number): boolean {
    const before = this.#spools.get(spool);
    if (before === undefined && this.#spools.size >= this.#mostSpools()) return false;
    const inAll = this.#spooled + bytes - (before ?? 0);
    if (bytes > SPOOL_BYTES.each || inAll > SPOOL_BYTES.inAll) return false;
    this.#spools.set(spool, bytes);
    this.#spooled = inAll;
    return true;
  }

  /** Takes back all that a stream or a spool has. */
  release(holder: object): void {
    this.#spooled -= this.#spools.get(holder) ?? 0;
    this.#spools.delete(holder);
    this.#behind.delete(holder);
    this.#histories.delete(holder);
  }
}
