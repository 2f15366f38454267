import { errorCode } from '../../util/errors.ts';
import { isShortage } from '../../util/shortage.ts';
import { GUARDIAN_TAG } from '../guardian/sweep-script.ts';
import { exists } from '../tree/kill.ts';
import type { Marks } from '../tree/marks.ts';
import type { ProcessInfo, ProcessTable } from '../tree/process-table.ts';
import type { RunPs } from './ps.ts';
import { listingArguments, type PsRow, parseListing } from './ps-rows.ts';
import { sessionOf, signalMasksOf } from './system-calls.ts';

interface Row extends PsRow, ProcessInfo {
  /** `undefined` until its environment has been read, and empty if that held no mark. */
  mark: string | undefined;
  isGuardian?: boolean | undefined;
}

/** A process table that is a snapshot taken with ps. It leaves out what is older than us, and so cannot be ours. */
export class PsTable implements ProcessTable {
  readonly #ps: RunPs;
  readonly #marks: Marks;
  #rows = new Map<number, Row>();
  #psHasMasks = true;
  #failedReads = 0;

  constructor(ps: RunPs, marks: Marks) {
    this.#ps = ps;
    this.#marks = marks;
  }

  pids(): number[] {
    return [...this.#rows.keys()];
  }

  read(pid: number): ProcessInfo | undefined {
    return this.#rows.get(pid);
  }

  markOf(pid: number): string | undefined {
    return this.#rows.get(pid)?.mark || undefined;
  }

  isGuardian(pid: number): boolean {
    return this.#rows.get(pid)?.isGuardian === true;
  }

  residentBytes(pid: number): number | undefined {
    return this.#rows.get(pid)?.residentBytes;
  }

  failedReads(): number {
    return this.#failedReads;
  }

  async refresh(): Promise<void> {
    const listed = await this.#list();
    const own = listed.find(({ pid }) => pid === process.pid);
    // When ps fails, as at the process limit, what was known is kept.
    const rows = own
      ? listed.filter(({ startTime }) => startTime >= own.startTime).map((row) => this.#complete(row))
      : [...this.#rows.values()].filter(({ pid }) => exists(pid));
    await this.#readMarks(rows);
    this.#rows = new Map(rows.map((row) => [row.pid, row]));
  }

  #runPs(args: readonly string[]): ReturnType<RunPs> {
    return this.#ps(args).catch((error: unknown) => {
      // A failed read is waited out. The process limit is not, since it may last until we have stopped somebody.
      if (isShortage(error) && errorCode(error) !== 'EAGAIN') this.#failedReads++;
      return undefined;
    });
  }

  async #list(): Promise<PsRow[]> {
    const result = await this.#runPs(listingArguments(this.#psHasMasks));
    if (!result || result.code === 0 || !this.#psHasMasks) return parseListing(result?.text ?? '');
    this.#psHasMasks = false;
    return this.#list();
  }

  #complete(row: PsRow): Row {
    const before = this.#rows.get(row.pid);
    const same = before?.startTime === row.startTime ? before : undefined;
    return {
      ...row,
      ...signalMasksOf(row.pid),
      session: sessionOf(row.pid) ?? row.group,
      mark: same?.mark,
      isGuardian: same?.isGuardian,
    };
  }

  /** Reads the environment of each process once. Our own children are known without it. */
  async #readMarks(rows: readonly Row[]): Promise<void> {
    const isOurs = ({ pid, parent }: Row): boolean => pid === process.pid || parent === process.pid;
    const unread = rows.filter((row) => row.mark === undefined && !row.zombie && !isOurs(row));
    if (unread.length === 0) return;
    const result = await this.#runPs([
      'eww',
      '-o',
      'pid=',
      '-o',
      'command=',
      '-p',
      unread.map(({ pid }) => pid).join(),
    ]);
    if (!result) return;
    const lines = new Map(result.text.split('\n').map((line) => [Number.parseInt(line, 10), line]));
    for (const row of unread) {
      const line = lines.get(row.pid);
      row.isGuardian = line?.includes(` ${GUARDIAN_TAG} `);
      // A process shows no variables while it execs, so one that shows none is read again.
      row.mark = this.#marks.find(() => line) ?? (line?.includes('=') ? '' : undefined);
    }
  }
}
