import { readFileSync } from 'node:fs';
import { HIGHEST_PORT } from '../util/address.ts';
import { errorCode } from '../util/errors.ts';
import { isShortage } from '../util/shortage.ts';

/** Both ends are included. */
export type PortRange = readonly [low: number, high: number];

export interface BlockClaim {
  close(): void;
}

export interface PortSystem {
  /**
   * Claims the block that begins at `first` against every other process on the machine, until it is closed or this
   * process ends. Rejects with EADDRINUSE if another has it. It must not keep the event loop alive.
   */
  claimBlock(first: number): Promise<BlockClaim>;
  isTaken(port: number): Promise<boolean>;
  /** The ports of all TCP sockets. Those of closed connections can be bound only with SO_REUSEADDR for a while. */
  portsInUse?: (() => ReadonlySet<number>) | undefined;
  /** Where to look, in order. */
  ranges(): readonly PortRange[];
}

/** Copies of jann of any version must agree on this. One claim, and so one descriptor, covers this many ports. */
const BLOCK_SIZE = 16;
/** The first requests get a block each, since some programs also use the ports after their own. The rest are packed. */
const SPREAD_BLOCKS = 8;
/** Below this are most of the ports that programs have by default, and all that browsers refuse. */
const LOWEST = 10_240;
/** Kubernetes gives out the ports from here as node ports. */
const NODE_PORTS = 30_000;
const SNAPSHOT_MS = 250;

const blockOf = (port: number): number => port - (port % BLOCK_SIZE);

/** Above the range that the kernel gives to outgoing connections, then below it, and only as a last resort within it. */
export function rangesAround([low, high]: PortRange): PortRange[] {
  return [
    [Math.max(high + 1, LOWEST), HIGHEST_PORT],
    [LOWEST, Math.min(low, NODE_PORTS) - 1],
    [LOWEST, HIGHEST_PORT],
  ];
}

/** Where the kernel does not tell, this is a range that covers the defaults of both Linux and macOS. */
export function ephemeralRange(): PortRange {
  try {
    const [low, high] = readFileSync('/proc/sys/net/ipv4/ip_local_port_range', 'latin1').split(/\s+/).map(Number);
    if (low && high) return [low, high];
  } catch {
    // There is no /proc.
  }
  return [32_768, HIGHEST_PORT];
}

/** Hands out free ports that no other copy of jann will, until they are released or this process ends. */
export class PortAllocator {
  readonly #system: PortSystem;
  readonly #blocks = new Map<number, BlockClaim>();
  readonly #held = new Set<number>();
  #ranges: readonly PortRange[] | undefined;
  #snapshot: { readonly at: number; readonly ports: ReadonlySet<number> } | undefined;
  #next = 0;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(system: PortSystem) {
    this.#system = system;
  }

  /** The first of `count` consecutive ports, none of them in `reserved`. It is `preferred` if that will do. */
  allocate(count: number, reserved: ReadonlySet<number>, preferred?: number): Promise<number> {
    return this.#inTurn(async () => {
      this.#ranges ??= this.#system.ranges();
      const ranges = this.#ranges.filter(([low, high]) => high - low + 1 >= count);
      const fits = (first: number, [low, high]: PortRange): boolean => first >= low && first + count - 1 <= high;
      const isOutside = preferred !== undefined && this.#ranges.slice(0, -1).some((range) => fits(preferred, range));
      if (isOutside && (await this.#take(preferred, count, reserved)) === preferred) return preferred;
      for (const [from, to] of this.#stretches(ranges, count)) {
        const first = await this.#search(from, to, count, reserved);
        if (first !== undefined) return first;
      }
      throw new Error(`cannot find ${count} free ports in a row`);
    });
  }

  release(port: number): Promise<void> {
    return this.#inTurn(async () => {
      this.#held.delete(port);
      this.#snapshot = undefined;
      this.#closeUnused(port, port);
    });
  }

  /** Where a run of `count` ports may begin: after the last one when packing, and then from a random block of each range. */
  *#stretches(ranges: readonly PortRange[], count: number): Iterable<PortRange> {
    const current = ranges.find(([low, high]) => this.#next > low && this.#next <= high + 1);
    if (current && this.#blocks.size >= SPREAD_BLOCKS) yield [this.#next, current[1] - count + 1];
    for (const [low, high] of ranges) {
      const last = high - count + 1;
      const start = Math.max(low, blockOf(low + Math.floor(Math.random() * (last - low + 1))));
      yield [start, last];
      yield [low, start - 1];
    }
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => {});
    return result;
  }

  async #search(from: number, to: number, count: number, reserved: ReadonlySet<number>): Promise<number | undefined> {
    for (let first = from; first <= to; ) {
      // A claim may itself use the first port of its block, so a run of ports only ever passes through that one.
      const next = first === blockOf(first) ? first + 1 : await this.#take(first, count, reserved);
      if (next === first) return first;
      first = next;
    }
    return undefined;
  }

  /** Holds the ports and resolves with `first`, or else resolves with the next port that is worth trying. */
  async #take(first: number, count: number, reserved: ReadonlySet<number>): Promise<number> {
    let port = first;
    try {
      for (; port < first + count; port++) {
        if (this.#held.has(port) || reserved.has(port) || this.#isInUse(port)) return port + 1;
        // The claim comes first: binding a port of another copy, however briefly, could make its member fail.
        if (!(await this.#claim(blockOf(port)))) return blockOf(port) + BLOCK_SIZE;
        if (await this.#system.isTaken(port)) return port + 1;
      }
      for (let held = first; held < port; held++) this.#held.add(held);
      this.#next = port;
      return first;
    } finally {
      this.#closeUnused(first, port);
    }
  }

  async #claim(block: number): Promise<boolean> {
    if (this.#blocks.has(block)) return true;
    try {
      this.#blocks.set(block, await this.#system.claimBlock(block));
    } catch (error) {
      if (errorCode(error) === 'EADDRINUSE') return false;
      if (isShortage(error)) throw error;
      // A sandbox may forbid the kind of socket. A port that is chosen at random is still better than none.
      this.#blocks.set(block, { close() {} });
    }
    return true;
  }

  #closeUnused(from: number, to: number): void {
    for (let block = blockOf(from); block <= to; block += BLOCK_SIZE) {
      if (Array.from({ length: BLOCK_SIZE }, (_, index) => block + index).some((port) => this.#held.has(port)))
        continue;
      this.#blocks.get(block)?.close();
      this.#blocks.delete(block);
    }
  }

  #isInUse(port: number): boolean {
    const { portsInUse } = this.#system;
    if (!portsInUse) return false;
    if (!this.#snapshot || performance.now() - this.#snapshot.at > SNAPSHOT_MS)
      this.#snapshot = { ports: portsInUse(), at: performance.now() };
    return this.#snapshot.ports.has(port);
  }
}
