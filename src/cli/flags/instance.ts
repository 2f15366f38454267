import type { Command } from 'commander';
import type { ControlClient } from '../../control/client.ts';
import type { TargetFlags } from '../target/connect.ts';
import { fileOption } from './common.ts';

/** Adds a command that talks to a running tree, with the flags that choose the tree. */
export function controlCommand(program: Command, name: string, description: string, shortFile = true): Command {
  return program
    .command(name)
    .description(description)
    .addOption(fileOption(shortFile))
    .option('--instance <ID>', 'which copy of the manifest, if several are running');
}

/** Connects to the tree that the flags choose. The HTTP client is loaded only now, so definitions may import this. */
export async function clientFor(flags: TargetFlags): Promise<ControlClient> {
  return (await import('../target/connect.ts')).connectTo(flags);
}
