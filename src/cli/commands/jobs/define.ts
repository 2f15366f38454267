import { type Command, Option } from 'commander';
import { MOST_RETRIES } from '../../../manifest/limits.ts';
import { BadValue, parseInteger } from '../../../util/parse.ts';
import { parsePositiveDuration, parseSize } from '../../../util/units.ts';
import { asCount, examples, parsedBy, simpleAction } from '../../flags/common.ts';
import { clientFor, controlCommand } from '../../flags/instance.ts';
import { withStoreOptions } from '../../flags/store.ts';
import { requireTrailing, type Trailing, takesTrailing } from '../../flags/trailing.ts';
import { say } from '../../print.ts';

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

export function defineJobCommands(program: Command, trailing: Trailing): void {
  program.commandsGroup('Jobs:');

  const poolCommand = (name: string, summary: string): Command =>
    withStoreOptions(controlCommand(program, name, summary), 'use the shared queues in this database: postgres://…');

  takesTrailing(
    poolCommand('submit', 'give a job to a dynamic group, or to a shared queue'),
    '[options] <GROUP> -- CMD...',
  )
    .argument('<GROUP>')
    .option('--name <NAME>', 'its name (default: GROUP.N)')
    .option('--memory <SIZE>', 'the memory to reserve for it', asSize)
    .option('--disk <SIZE>', 'the disk to reserve for it', asSize)
    .option('--timeout <DURATION>', 'how long it may run, before exit code 124', parsedBy(parsePositiveDuration))
    .option(
      '--retry <N>',
      'how often to run it again if it fails',
      parsedBy((text) => parseInteger(text, 0, MOST_RETRIES)),
    )
    .option('--here', "run it in the current directory, not the group's (not with --store)")
    .option('--wait', 'print its output, and exit with its code; Ctrl-C stops it')
    .option('--label', 'with --wait, begin each line of output with its name, or its line of input')
    .option('--each', 'make one job for each line of stdin, with {} standing for the line')
    .addOption(new Option('-0, --null', 'like --each, for input with NULs between the items').implies({ each: true }))
    .addHelpText(
      'after',
      examples(
        'jann submit jobs --memory 2GiB --wait -- make test',
        'ls *.csv | jann submit jobs --each -- gzip {}',
        'jann submit builds --store postgres://db/jobs --retry 2 -- make',
      ),
    )
    .action(
      simpleAction(async (group: string, options) =>
        (await import('./submit.ts')).submit(group, requireTrailing(trailing), options),
      ),
    );

  poolCommand('jobs', 'list the jobs that wait, run or have lately ended')
    .option('--json', 'print them as JSON')
    .action(simpleAction(async (options) => (await import('./jobs.ts')).jobs(options)));
  poolCommand('cancel', 'stop jobs, or take them out of the queue')
    .argument('<JOB...>')
    .action(simpleAction(async (names: string[], options) => (await import('./jobs.ts')).cancel(names, options)));

  controlCommand(program, 'close', 'have a dynamic group take no more jobs')
    .argument('<GROUP>')
    .action(
      simpleAction(async (group: string, options) => {
        await (await clientFor(options)).call('POST /close', { group });
        await say(`${group} is closed`);
        return 0;
      }),
    );

  withStoreOptions(
    controlCommand(program, 'capacity', 'show the room in dynamic groups'),
    'read the presences of all hosts from this lock store',
  )
    .option('--chunk <SIZE>', 'the size of job to count free chunks for (default: 4GiB)', asChunk)
    .option('--min-headroom <PERCENT>', 'exit 1 if less than this is unreserved', asPercentage)
    .option('--min-chunks <N>', 'exit 1 if fewer chunks are free', asCount)
    .option('--json', 'print it as JSON, in bytes')
    .addHelpText('after', examples('jann capacity', 'jann capacity --store postgres://db/locks --min-headroom 35%'))
    .action(simpleAction(async (options) => (await import('./capacity.ts')).capacity(options)));
}
