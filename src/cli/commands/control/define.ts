import { type Command, Option } from 'commander';
import { asCount, asDuration, examples, simpleAction } from '../../flags/common.ts';
import { controlCommand } from '../../flags/instance.ts';
import { defineMemberCommands } from './members.ts';

export function defineControlCommands(program: Command): void {
  program.commandsGroup('Steering a running tree:');

  controlCommand(program, 'status', 'show every member and how it is doing')
    .option('--json', 'print it as JSON')
    .addOption(new Option('--timeline', 'draw how start-up went').conflicts('json'))
    .action(simpleAction(async (options) => (await import('./status.ts')).status(options)));

  controlCommand(program, 'ui', 'show a dashboard of the members and their logs')
    .addOption(new Option('--owned-by <SOCKET>').hideHelp())
    .action(simpleAction(async (options) => (await import('./ui.ts')).ui(options)));

  controlCommand(program, 'logs', "print members' recent output", false)
    .argument('[NAME]', 'a member or a group')
    .option('-f, --follow', 'go on printing until the run ends')
    .option('-n, --lines <N>', 'how many recent lines', asCount, 100)
    .option('--timestamps', 'begin each line with the time')
    .option('--raw', 'print it without labels')
    .addHelpText('after', examples('jann logs web -f', 'jann logs -n 20 --file ci.yaml'))
    .action(simpleAction(async (name: string | undefined, options) => (await import('./logs.ts')).logs(name, options)));

  controlCommand(program, 'events', 'print recent and future events as JSON lines')
    .option('--no-follow', 'print only the recent ones')
    .action(simpleAction(async (options) => (await import('./logs.ts')).events(options)));

  controlCommand(program, 'wait', 'wait until the tree or a member is ready')
    .argument('[NAME]')
    .option('--timeout <DURATION>', 'how long, before exit code 124 (default: 60s)', asDuration)
    .action(
      simpleAction(async (name: string | undefined, options) =>
        (await import('./wait.ts')).wait(name, { timeout: 60_000, ...options }),
      ),
    );

  defineMemberCommands(program);

  controlCommand(program, 'down', 'stop the tree, and wait until all of it is gone').action(
    simpleAction(async (options) => (await import('./down.ts')).down(options)),
  );
}
