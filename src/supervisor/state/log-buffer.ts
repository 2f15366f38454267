import { stripVTControlCharacters } from 'node:util';
import type { SupervisorEvent } from '../events.ts';

export type OutputRecord = Extract<SupervisorEvent, { type: 'output' }>;

/** Shared evenly by the members that have written anything, within these bounds for each. */
const BYTES = { inAll: 32 * 1024 * 1024, least: 8 * 1024, most: 256 * 1024 };
/** What a record costs beyond its bytes, so that many tiny ones are bounded too. */
const RECORD_OVERHEAD = 100;
const QUOTED_LINES = 10;
const LONGEST_QUOTED_LINE = 500;

interface Entry {
  /** With its bytes left out. */
  readonly record: OutputRecord;
  readonly serial: number;
  readonly length: number;
  /** Counted when it is first asked for. */
  lines?: number;
}

/** One member's latest output. The bytes are kept off the heap, where a flood of them would make the heap grow. */
class Tail {
  #entries: Entry[] = [];
  #bytes = Buffer.alloc(0);
  #start = 0;
  #end = 0;
  /** The serial at which the member's latest run began. */
  runFrom = 0;

  add(record: OutputRecord, serial: number, limit: number): void {
    // A block over the limit is kept from the start of a line, if one starts in what fits.
    const bytes = record.bytes.length > limit ? record.bytes.slice(-limit).replace(/^[^\n]*\n(?!$)/, '') : record.bytes;
    const size = (): number => this.#end - this.#start + bytes.length + this.#entries.length * RECORD_OVERHEAD;
    while (this.#entries.length > 0 && size() > limit) this.#start += (this.#entries.shift() as Entry).length;
    if (this.#end + bytes.length > this.#bytes.length) this.#makeRoom(bytes.length);
    this.#end += this.#bytes.write(bytes, this.#end, 'latin1');
    this.#entries.push({ record: { ...record, bytes: '' }, serial, length: bytes.length });
  }

  /** Call `read` before anything more is added. Only it copies the bytes. */
  records(): { entry: Entry; read(): OutputRecord }[] {
    let end = this.#start;
    return this.#entries.map((entry) => {
      const start = end;
      end += entry.length;
      return {
        entry,
        read: () => ({ ...entry.record, bytes: this.#bytes.toString('latin1', start, start + entry.length) }),
      };
    });
  }

  #makeRoom(more: number): void {
    const kept = this.#bytes.subarray(this.#start, this.#end);
    const needed = kept.length + more;
    if (needed * 1.5 > this.#bytes.length) this.#bytes = Buffer.allocUnsafeSlow(needed * 2);
    [this.#start, this.#end] = [0, kept.copy(this.#bytes)];
  }
}

/** The latest output of each member. */
export class LogBuffer {
  readonly #tails = new Map<string, Tail>();
  #serial = 0;

  add(record: OutputRecord): void {
    const tail = this.#tails.get(record.name) ?? new Tail();
    this.#tails.set(record.name, tail);
    tail.add(
      record,
      this.#serial++,
      Math.floor(Math.min(Math.max(BYTES.inAll / this.#tails.size, BYTES.least), BYTES.most)),
    );
  }

  /** What a member wrote before this is no part of its `lastLines`. */
  beginRun(name: string): void {
    const tail = this.#tails.get(name);
    if (tail) tail.runFrom = this.#serial;
  }

  delete(name: string): void {
    this.#tails.delete(name);
  }

  /**
   * The last `lines` lines of the members that `wanted` picks, in the order they were written. Before they are copied,
   * `reserve` is told how much memory that takes, and may throw.
   */
  recent(wanted: (name: string) => boolean, lines: number, reserve?: (bytes: number) => void): OutputRecord[] {
    const newestFirst = [...this.#tails]
      .flatMap(([name, tail]) => (wanted(name) ? tail.records() : []))
      .sort((a, b) => b.entry.serial - a.entry.serial);
    const kept: (() => OutputRecord)[] = [];
    let [missing, size] = [lines, 0];
    for (const { entry, read } of newestFirst) {
      if (missing <= 0) break;
      entry.lines ??= splitLines(read().bytes).length;
      const part = entry.lines > missing ? withLastLines(read(), missing) : undefined;
      kept.push(part ? () => part : read);
      size += (part?.bytes.length ?? entry.length) + RECORD_OVERHEAD;
      missing -= entry.lines;
    }
    reserve?.(size);
    return kept.reverse().map((read) => read());
  }

  /** The last few lines of a member's latest run, as plain text that is short enough to quote. */
  lastLines(name: string): string[] {
    const tail = this.#tails.get(name);
    const records = tail?.records().flatMap(({ read, entry }) => (entry.serial >= tail.runFrom ? [read()] : [])) ?? [];
    const bytes = records
      .map(({ bytes, partial }) => (partial || bytes.endsWith('\n') ? bytes : `${bytes}\n`))
      .join('');
    return Buffer.from(bytes, 'latin1')
      .toString()
      .split(/[\r\n]+/)
      .filter((line) => line.trim() !== '')
      .slice(-QUOTED_LINES)
      .map(stripVTControlCharacters)
      .map((line) => (line.length > LONGEST_QUOTED_LINE ? `${line.slice(0, LONGEST_QUOTED_LINE)}…` : line));
  }
}

function splitLines(bytes: string): string[] {
  return bytes.split(/(?<=\n)/);
}

function withLastLines(record: OutputRecord, count: number): OutputRecord {
  return { ...record, bytes: splitLines(record.bytes).slice(-count).join('') };
}
