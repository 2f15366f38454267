import { expect, test } from 'vitest';
import { parseListing } from '../../../src/os/portable/ps-rows.ts';
import { PsTable } from '../../../src/os/portable/ps-table.ts';
import { signalMasksOf } from '../../../src/os/portable/system-calls.ts';
import { DescendantScanner } from '../../../src/os/tree/descendant-scanner.ts';
import { IN_ENVIRONMENT, Marks } from '../../../src/os/tree/marks.ts';

/** A row as the format strings in the source of Apple's ps would print it. */
const appleRow = (pid, parent, name = 'node', time = '  0:00.04', day = ' 6') =>
  `${String(pid).padStart(5)} ${String(parent).padStart(5)}  4000 Ss+    2048 ${time} Sun Dec ${day} 05:12:23 2026     ${name.padEnd(16)}`;

/** Apple's ps, which fails for a column that it does not have. */
function applePs(rows, environments = '') {
  const ps = async (args) => {
    ps.calls++;
    if (ps.broken) return undefined;
    if (args.includes('sigcatch=')) return { code: 1, text: '' };
    return { code: 0, text: args[0] === 'eww' ? environments : rows.join('\n') };
  };
  return Object.assign(ps, { calls: 0 });
}

const marks = new Marks(() => IN_ENVIRONMENT);

test("it reads Apple's rows", () => {
  expect(parseListing(appleRow(4001, 1, 'Google Chrome He', '125:03.50'))).toEqual([
    {
      pid: 4001,
      parent: 1,
      group: 4000,
      name: 'Google Chrome He',
      startTime: Date.UTC(2026, 11, 6, 5, 12, 23) / 1000,
      zombie: false,
      running: false,
      ignoredSignals: 0,
      caughtSignals: 0,
      cpuSeconds: 7503.5,
      residentBytes: 2 * 1024 * 1024,
    },
  ]);
});

test('it reads the rows of procps', () => {
  const row = '   7  1  7 Z  0 1-02:03:04 8000000000000006 0000000000010000 Sun Dec 20 05:12:23 2026 sh <defunct>';
  expect(parseListing(row)).toMatchObject([
    { zombie: true, cpuSeconds: 93_784, ignoredSignals: 6, caughtSignals: 65_536 },
  ]);
});

test("with Apple's ps it finds marks, reads each once, and leaves out older processes", async () => {
  const mark = marks.next();
  const rows = [appleRow(1, 0, 'launchd', undefined, ' 5'), appleRow(process.pid, 1), appleRow(process.ppid, 1)];
  const ps = applePs(rows, `${process.ppid} node app.js HOME=/Users/me JANN_MARK=${mark} TERM=xterm`);
  const table = new PsTable(ps, marks);
  await table.refresh();
  expect({ pids: table.pids(), mark: table.markOf(process.ppid) }).toEqual({ pids: [process.pid, process.ppid], mark });
  ps.calls = 0;
  await table.refresh();
  expect({ calls: ps.calls, mark: table.markOf(process.ppid) }).toEqual({ calls: 1, mark });
});

test('when ps fails, the processes that still exist are kept', async () => {
  const ps = applePs([appleRow(process.pid, 1), appleRow(2 ** 30, 1)]);
  const table = new PsTable(ps, marks);
  await table.refresh();
  ps.broken = true;
  await table.refresh();
  expect(table.pids()).toEqual([process.pid]);
});

test('a hundred trees share one run of ps', async () => {
  const ps = applePs([appleRow(process.pid, 1)]);
  const scanner = new DescendantScanner(new PsTable(ps, marks));
  await scanner.table.refresh();
  ps.calls = 0;
  await Promise.all(Array.from({ length: 100 }, (_, pid) => scanner.descendants({ pid, leaderAlive: true })));
  expect(ps.calls).toBe(1);
});

test('signal masks are taken from a kinfo_proc only if it is that of the process', () => {
  const sysctl = (pid) => (_name, _count, info) => {
    info.writeInt32LE(pid, 40);
    info.writeUInt32LE(0b110, 232);
    info.writeUInt32LE(1 << 30, 236);
    return 0;
  };
  expect(signalMasksOf(77, sysctl(77))).toEqual({ ignoredSignals: 0b110, caughtSignals: 1 << 30 });
  expect(signalMasksOf(77, sysctl(78))).toBeUndefined();
  expect(signalMasksOf(77, () => -1)).toBeUndefined();
});
