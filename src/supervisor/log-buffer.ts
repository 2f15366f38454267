import { stripVTControlCharacters } from 'node:util';
import type { SupervisorEvent } from './events.ts';

export type OutputRecord = Extract<SupervisorEvent, { type: 'output' }>;

const BYTES_PER_MEMBER = 64 * 1024;
/** What a record costs beyond its bytes, so that many tiny ones are bounded too. */
const RECORD_OVERHEAD = 100;
const LONGEST_QUOTED_LINE = 500;

/** The latest output of each member. */
export class LogBuffer {
  readonly #tails = new Map<string, { records: OutputRecord[]; size: number }>();

  add(record: OutputRecord): void {
    const tail = this.#tails.get(record.name) ?? { records: [], size: 0 };
    this.#tails.set(record.name, tail);
    tail.records.push(record);
    tail.size += cost(record);
    while (tail.size - cost(tail.records[0] as OutputRecord) >= BYTES_PER_MEMBER) {
      tail.size -= cost(tail.records.shift() as OutputRecord);
    }
  }

  /** A member's last lines as plain text, short enough to quote. */
  lastLines(name: string, count: number): string[] {
    const records = this.#tails.get(name)?.records ?? [];
    const bytes = records
      .map(({ bytes, partial }) => (partial || bytes.endsWith('\n') ? bytes : `${bytes}\n`))
      .join('');
    return Buffer.from(bytes, 'latin1')
      .toString()
      .split(/[\r\n]+/)
      .filter((line) => line.trim() !== '')
      .slice(-count)
      .map(stripVTControlCharacters)
      .map((line) => (line.length > LONGEST_QUOTED_LINE ? `${line.slice(0, LONGEST_QUOTED_LINE)}…` : line));
  }
}

function cost(record: OutputRecord): number {
  return record.bytes.length + RECORD_OVERHEAD;
}
