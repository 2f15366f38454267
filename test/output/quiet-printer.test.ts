import { expect, test } from 'vitest';
import { quietPrinter } from '../../src/output/quiet-printer.ts';
import { COMMAND_NAME } from '../../src/supervisor/events.ts';

/** What is printed for a failed run whose command ended as `exit` says, if it ever started. */
function printedFor(exit, reason, culprit = COMMAND_NAME) {
  let printed = '';
  const print = quietPrinter({ stderr: { sink: { write: (bytes) => (printed += bytes) } } });
  if (exit)
    print({ type: 'exited', name: COMMAND_NAME, kind: 'task', asked: false, code: null, signal: null, ...exit });
  print({ type: 'tree-ended', failed: true, reason, culprit: { name: culprit, lastLines: [] } });
  return printed;
}

test('says nothing of a command that exits with an error code, however the reason is worded', () => {
  expect(printedFor({ code: 3 }, `${COMMAND_NAME} gave 3`)).toBe('');
});

test.each([
  ['was killed by SIGSEGV', { signal: 'SIGSEGV' }],
  ['timed out', { code: 1, asked: true }],
  ['could not be run', undefined],
])('says that the command %s', (reason, exit) => {
  expect(printedFor(exit, `${COMMAND_NAME} ${reason}`)).toBe(`jann: ${reason}\n`);
});

test("reports a failure that is not the command's", () => {
  expect(printedFor({ code: 0 }, 'lost the lock', 'root')).toBe('jann: lost the lock\n');
});
