import { stripVTControlCharacters } from 'node:util';
import type { SupervisorEvent } from './events.ts';

export type OutputRecord = Extract<SupervisorEvent, { type: 'output' }>;

/** Shared evenly by the members that have written anything, within these bounds for each. */
const BYTES = { inAll: 32 * 1024 * 1024, least: 8 * 1024, most: 256 * 1024 };
/** What a record costs beyond its bytes, so that many tiny ones are bounded too. */
const RECORD_OVERHEAD = 100;
const QUOTED_LINES = 10;
const LONGEST_QUOTED_LINE = 500;

interface Entry {
  readonly record: OutputRecord;
  readonly serial: number;
}

/** The latest output of each member. */
export class LogBuffer {
  readonly #tails = new Map<string, { entries: Entry[]; size: number; runFrom: number }>();
  #serial = 0;

  add(record: OutputRecord): void {
    const tail = this.#tails.get(record.name) ?? { entries: [], size: 0, runFrom: 0 };
    this.#tails.set(record.name, tail);
    const entry = { record, serial: this.#serial++ };
    tail.entries.push(entry);
    tail.size += cost(entry);
    const limit = Math.min(Math.max(BYTES.inAll / this.#tails.size, BYTES.least), BYTES.most);
    while (tail.size - cost(tail.entries[0] as Entry) >= limit) tail.size -= cost(tail.entries.shift() as Entry);
  }

  /** What a member wrote before this is no part of its `lastLines`. */
  beginRun(name: string): void {
    const tail = this.#tails.get(name);
    if (tail) tail.runFrom = this.#serial;
  }

  delete(name: string): void {
    this.#tails.delete(name);
  }

  /** The last `lines` lines of the members that `wanted` picks, in the order they were written. */
  recent(wanted: (name: string) => boolean, lines: number): OutputRecord[] {
    const newestFirst = [...this.#tails]
      .flatMap(([name, { entries }]) => (wanted(name) ? entries : []))
      .sort((a, b) => b.serial - a.serial);
    const kept: OutputRecord[] = [];
    let missing = lines;
    for (const { record } of newestFirst) {
      if (missing === 0) break;
      const taken = record.bytes.split(/(?<=\n)/).slice(-missing);
      kept.push({ ...record, bytes: taken.join('') });
      missing -= taken.length;
    }
    return kept.reverse();
  }

  /** A member's last few lines as plain text, short enough to quote. */
  lastLines(name: string): string[] {
    const { entries = [], runFrom = 0 } = this.#tails.get(name) ?? {};
    const records = entries.flatMap(({ record, serial }) => (serial >= runFrom ? [record] : []));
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

function cost({ record }: Entry): number {
  return record.bytes.length + RECORD_OVERHEAD;
}
