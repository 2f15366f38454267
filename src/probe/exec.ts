import { stripVTControlCharacters } from 'node:util';
import type { CommandLine } from '../os/spawn/command-line.ts';
import { describeExit, runBriefly } from '../os/spawn/run-briefly.ts';
import type { Launch } from '../os/spawn/spawn.ts';
import type { Check } from './probe.ts';

const KEPT_CHARACTERS = 300;

export function execCheck(line: CommandLine, launch: Launch): Check {
  return {
    // A list's arguments may hold the values of variables.
    description: `exec ${typeof line === 'string' ? line.trim().split('\n')[0] : line[0]}`,
    async attempt(abort) {
      let tail = '';
      const status = await runBriefly(line, launch, abort, {
        write(_stream, chunk) {
          tail = (tail + chunk.toString()).slice(-KEPT_CHARACTERS);
        },
      });
      if (status.code === 0) return;
      const lastLine = stripVTControlCharacters(tail).trim().split('\n').at(-1);
      throw new Error(describeExit(status) + (lastLine ? `: ${lastLine}` : ''));
    },
  };
}
