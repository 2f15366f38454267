import { describe, expect, test } from 'vitest';
import { longCells, unknownCommands, unknownExitCodes } from './prose.ts';

describe('a mention of a command', () => {
  test.each(['jann frobnicate', 'jann lock frobnicate', 'jann up --frobnicate', 'jann status -x'])(
    '`%s` is wrong',
    (line) => expect(unknownCommands(`Run \`${line}\`.`)).toEqual([line]),
  );

  test.each(['jann', 'jann lock', 'jann lock run KEY --wait=0', 'jann up -d -- ls -x', 'jann COMMAND --help'])(
    '`%s` is right',
    (line) => expect(unknownCommands(`Run \`${line}\`.`)).toEqual([]),
  );
});

test('an exit code must be one that the reference lists', () => {
  expect(unknownExitCodes('It exits 2, or with exit code 99. The exit code is 127.')).toEqual(['exit code 99']);
});

test('a cell is as long as the text that a reader sees', () => {
  const paragraph = 'word '.repeat(30).trim();
  expect(longCells(`| [a](${'long/'.repeat(30)}) | ${paragraph} |\n| ${'-'.repeat(150)} |`)).toEqual([paragraph]);
});
