import { type Command, Option } from 'commander';
import { asCount, asDuration, examples, simpleAction } from '../../flags/common.ts';
import { controlCommand } from '../../flags/instance.ts';

const steer = (): Promise<typeof import('./steer.ts')> => import('./steer.ts');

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
        (await steer()).wait(name, { timeout: 60_000, ...options }),
      ),
    );

  controlCommand(program, 'stop', 'stop members, and leave the rest running')
    .argument('<NAME...>')
    .action(simpleAction(async (names: string[], options) => (await steer()).stop(names, options)));

  controlCommand(program, 'restart', 'start members again, and wait until they are ready')
    .argument('<NAME...>')
    .action(simpleAction(async (names: string[], options) => (await steer()).restart(names, options)));

  controlCommand(program, 'signal', "send a signal to a member's program")
    .argument('<NAME>')
    .argument('<SIGNAL>')
    .action(
      simpleAction(async (name: string, signal: string, options) => (await steer()).signal(name, signal, options)),
    );

  controlCommand(program, 'scale', 'change how many replicas a service has')
    .argument('<NAME=N...>')
    .action(simpleAction(async (changes: string[], options) => (await steer()).scale(changes, options)));

  controlCommand(program, 'down', 'stop the tree, and wait until all of it is gone').action(
    simpleAction(async (options) => (await steer()).down(options)),
  );
}
