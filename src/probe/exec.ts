import { stripVTControlCharacters } from 'node:util';
import type { CommandHost, Launch } from '../os/host.ts';
import type { CommandLine } from '../os/spawn/command-line.ts';
import { describeExit, runBriefly } from '../os/spawn/run-briefly.ts';
import type { Check } from './probe.ts';

const KEPT_CHARACTERS = 300;

export function execCheck(line: CommandLine, launch: Launch, host: CommandHost): Check {
  return {
    // Only a list's program is shown, since its arguments may hold secrets from variables.
    description: `exec ${typeof line === 'string' ? line.trim().split('\n')[0] : line[0]}`,
    async attempt(abort) {
      let tail = '';
      const status = await runBriefly(host, line, launch, abort, {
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
