import { type Command, Option } from 'commander';
import { asCount, asDuration, examples, simpleAction } from '../../flags/common.ts';
import { controlCommand } from '../../flags/instance.ts';
import { handsOverTrailing, requireTrailing, type Trailing } from '../../flags/trailing.ts';
import { defineAttachCommand } from '../attach/define.ts';
import { defineMemberCommands } from './members.ts';

export function defineControlCommands(program: Command, trailing: Trailing): void {
  program.commandsGroup('Steering a running tree:');

  program
    .command('ps')
    .description('list all of your running trees')
    .option('--json', 'print them as JSON')
    .action(simpleAction(async (options) => (await import('./ps.ts')).ps(options)));

  controlCommand(program, 'status', 'show every member and how it is doing')
    .option('--json', 'print it as JSON')
    .addOption(new Option('--timeline', 'draw how start-up went').conflicts('json'))
    .action(simpleAction(async (options) => (await import('./status.ts')).status(options)));

  controlCommand(program, 'ui', 'show a dashboard of the members and their logs')
    .addOption(new Option('--owned-by <SOCKET>').hideHelp())
    .action(simpleAction(async (options) => (await import('./ui.ts')).ui(options)));

  controlCommand(program, 'logs', "print members' recent output", false)
    .argument('[NAME...]', 'members or groups')
    .option('-f, --follow', 'go on printing until the run ends')
    .option('-n, --lines <N>', 'how many recent lines', asCount, 100)
    .option('--timestamps', 'begin each line with the time')
    .option('--raw', 'print it without labels')
    .addHelpText('after', examples('jann logs web worker -f', 'jann logs -n 20 --file ci.yaml'))
    .action(simpleAction(async (names: string[], options) => (await import('./logs.ts')).logs(names, options)));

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

  controlCommand(program, 'env', "print the tree's ports and its root `env`")
    .addOption(
      new Option('--format <FORMAT>', 'how to write them')
        .choices(['shell', 'dotenv', 'json', 'github'])
        .default('shell'),
    )
    .addHelpText('after', examples('eval "$(jann env)"', 'jann env --format github >> "$GITHUB_ENV"'))
    .action(simpleAction(async (options) => (await import('./variables.ts')).env(options)));

  handsOverTrailing(
    controlCommand(program, 'exec', "run a command with the root's variables, or a member's"),
    '[options] [NAME] -- CMD...',
  )
    .argument('[NAME]')
    .allowExcessArguments(trailing === undefined)
    .addHelpText('after', examples('jann exec -- npm test', 'jann exec web -- rails console'))
    .action(
      simpleAction(async (name: string | undefined, options) =>
        (await import('./variables.ts')).exec(name, requireTrailing(trailing), options),
      ),
    );

  defineAttachCommand(program);
  defineMemberCommands(program);
  controlCommand(program, 'reload', 'apply the changed manifest, and wait until the tree is ready')
    .option('--dry-run', 'only print what would be done')
    .action(simpleAction(async (options) => (await import('./reload.ts')).reload(options)));

  controlCommand(program, 'down', 'stop the tree, and wait until all of it is gone')
    .addOption(new Option('--all', 'stop every copy of the manifest').conflicts('instance'))
    .action(simpleAction(async (options) => (await import('./down.ts')).down(options)));
}
