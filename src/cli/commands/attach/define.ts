import type { Command } from 'commander';
import { examples, simpleAction } from '../../flags/common.ts';
import { controlCommand } from '../../flags/instance.ts';

export function defineAttachCommand(program: Command): void {
  controlCommand(program, 'attach', 'connect this terminal to a member that has `tty`, until Ctrl-]')
    .argument('<NAME>', 'a member')
    .addHelpText('after', examples('jann attach web', 'jann attach worker.2'))
    .action(simpleAction(async (name: string, options) => (await import('./attach.ts')).attach(name, options)));
}
