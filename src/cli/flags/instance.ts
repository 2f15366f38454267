import type { Command } from 'commander';
import { fileOption } from './common.ts';

/** Adds a command that talks to a running tree, with the flags that choose the tree. */
export function controlCommand(program: Command, name: string, description: string, shortFile = true): Command {
  return program
    .command(name)
    .description(description)
    .addOption(fileOption(shortFile))
    .option('--instance <ID>', 'which one, if several copies of the manifest are running');
}
