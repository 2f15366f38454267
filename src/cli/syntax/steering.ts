import { type Command, Option } from 'commander';
import { BadValue, parseInteger, parseSize } from '../../util/units.ts';
import {
  asDuration,
  brief,
  examples,
  fileOption,
  parsedBy,
  requireTrailing,
  type Trailing,
  takesTrailing,
} from './common.ts';
import { withStoreOptions } from './locks.ts';

const steer = (): Promise<typeof import('../commands/steer.ts')> => import('../commands/steer.ts');
const asCount = parsedBy((text) => parseInteger(text, 0, 1e9));
const asSize = parsedBy(parseSize);
const asChunk = parsedBy((text) => {
  const bytes = parseSize(text);
  if (bytes === 0) throw new BadValue('expected a size above 0');
  return bytes;
});
const asPercentage = parsedBy((text) => {
  const share = Number(/^(\d+(\.\d+)?)%?$/.exec(text)?.[1]);
  if (!(share <= 100)) throw new BadValue('expected a percentage such as 35%');
  return share;
});

/** A command that talks to a running tree. */
export function steering(program: Command, name: string, description: string, shortFile = true): Command {
  return program
    .command(name)
    .description(description)
    .addOption(fileOption(shortFile))
    .option('--instance <ID>', 'which one, if several copies of the manifest are running');
}

export function defineSteering(program: Command): void {
  program.commandsGroup('Steering a running tree:');

  steering(program, 'status', 'show every member and how it is doing')
    .option('--json', 'print it as JSON')
    .addOption(new Option('--timeline', 'draw how start-up went').conflicts('json'))
    .action(brief(async (options) => (await import('../commands/status.ts')).status(options)));

  steering(program, 'ui', 'show a dashboard of the members and their logs')
    .addOption(new Option('--owned-by <SOCKET>').hideHelp())
    .action(brief(async (options) => (await import('../commands/ui.ts')).ui(options)));

  steering(program, 'logs', "print members' recent output", false)
    .argument('[NAME]', 'a member or a group')
    .option('-f, --follow', 'go on printing until the run ends')
    .option('-n, --lines <N>', 'how many recent lines', asCount, 100)
    .option('--timestamps', 'begin each line with the time')
    .option('--raw', 'print it without labels')
    .addHelpText('after', examples('jann logs web -f', 'jann logs -n 20 --file ci.yaml'))
    .action(
      brief(async (name: string | undefined, options) => (await import('../commands/logs.ts')).logs(name, options)),
    );

  steering(program, 'events', 'print recent and future events as JSON lines')
    .option('--no-follow', 'print only the recent ones')
    .action(brief(async (options) => (await import('../commands/logs.ts')).events(options)));

  steering(program, 'wait', 'wait until the tree or a member is ready')
    .argument('[NAME]')
    .option('--timeout <DURATION>', 'how long, before exit code 124 (default: 60s)', asDuration)
    .action(
      brief(async (name: string | undefined, options) => (await steer()).wait(name, { timeout: 60_000, ...options })),
    );

  steering(program, 'stop', 'stop members, and leave the rest running')
    .argument('<NAME...>')
    .action(brief(async (names: string[], options) => (await steer()).stop(names, options)));

  steering(program, 'restart', 'start members again, and wait until they are ready')
    .argument('<NAME...>')
    .action(brief(async (names: string[], options) => (await steer()).restart(names, options)));

  steering(program, 'signal', "send a signal to a member's program")
    .argument('<NAME>')
    .argument('<SIGNAL>')
    .action(brief(async (name: string, signal: string, options) => (await steer()).signal(name, signal, options)));

  steering(program, 'scale', 'change how many replicas a service has')
    .argument('<NAME=N...>')
    .action(brief(async (changes: string[], options) => (await steer()).scale(changes, options)));

  steering(program, 'down', 'stop the tree, and wait until all of it is gone').action(
    brief(async (options) => (await steer()).down(options)),
  );
}

export function defineJobs(program: Command, trailing: Trailing): void {
  program.commandsGroup('Jobs:');

  takesTrailing(steering(program, 'submit', 'give a job to a dynamic group'), '[options] <GROUP> -- CMD...')
    .argument('<GROUP>')
    .option('--name <NAME>', 'its name (default: GROUP.N)')
    .option('--memory <SIZE>', 'the memory to reserve for it', asSize)
    .option('--disk <SIZE>', 'the disk to reserve for it', asSize)
    .option('--wait', 'print its output, and exit with its code')
    .option('--each', 'make one job for each line of stdin, with {} standing for the line')
    .addHelpText(
      'after',
      examples('jann submit jobs --memory 2GiB --wait -- make test', 'ls *.csv | jann submit jobs --each -- gzip {}'),
    )
    .action(
      brief(async (group: string, options) =>
        (await import('../commands/submit.ts')).submit(group, requireTrailing(trailing), options),
      ),
    );

  steering(program, 'close', 'have a dynamic group take no more jobs')
    .argument('<GROUP>')
    .action(brief(async (group: string, options) => (await steer()).close(group, options)));

  withStoreOptions(
    steering(program, 'capacity', 'show the room in dynamic groups'),
    'read the presences of all hosts from this lock store',
  )
    .option('--chunk <SIZE>', 'the size of job to count free chunks for (default: 4GiB)', asChunk)
    .option('--min-headroom <PERCENT>', 'exit 1 if less than this is unreserved', asPercentage)
    .option('--min-chunks <N>', 'exit 1 if fewer chunks are free', asCount)
    .option('--json', 'print it as JSON, in bytes')
    .addHelpText('after', examples('jann capacity', 'jann capacity --store postgres://db/locks --min-headroom 35%'))
    .action(brief(async (options) => (await import('../commands/capacity.ts')).capacity(options)));
}
