import type { Command } from 'commander';
import type { Trailing } from '../flags/trailing.ts';
import { defineCertCommands } from './certs/define.ts';
import { defineControlCommands } from './control/define.ts';
import { defineJobCommands } from './jobs/define.ts';
import { defineLockCommands } from './locks/define.ts';
import { defineProcfileCommands } from './procfile/define.ts';
import { defineSetupCommands } from './setup/define.ts';

/** Defines all commands but `up` and `check`, in the order in which `--help` lists them. */
export function defineOtherCommands(program: Command, trailing: Trailing): void {
  defineProcfileCommands(program, trailing);
  defineControlCommands(program, trailing);
  defineJobCommands(program, trailing);
  defineLockCommands(program, trailing);
  defineCertCommands(program);
  defineSetupCommands(program, trailing);
}
