import { toJsonLines } from '../../../output/json-printer.ts';
import { openStdio } from '../../../output/stdio.ts';
import { toBytes } from '../../../output/text.ts';
import { TextPrinter } from '../../../output/text-printer.ts';
import { exitOnWriteError, print } from '../../print.ts';
import { connectTo, type TargetFlags } from '../../target/connect.ts';

interface LogsFlags extends TargetFlags {
  readonly follow?: boolean;
  readonly lines: number;
  readonly timestamps?: boolean;
  readonly raw?: boolean;
}

/** Both of a member's streams go to stdout, so that `jann logs | grep` sees them. */
export async function logs(
  wanted: readonly string[],
  { follow, lines, timestamps, raw, ...target }: LogsFlags,
): Promise<number> {
  const client = await connectTo(target);
  const { members } = await client.call('GET /status');
  const names = members.filter(({ kind }) => kind === 'run' || kind === 'task').map((member) => member.name);
  const { stdout, stderr } = openStdio(exitOnWriteError);
  const printer = new TextPrinter({ stdout, stderr: stdout }, { names, timestamps, raw });
  const show = async (chosen: { name?: string; names?: readonly string[] }): Promise<void> => {
    for await (const message of client.stream('GET /logs', { ...chosen, lines, follow })) {
      if (message.type === 'output') printer.print({ ...message, kind: 'run', bytes: atob(message.data) });
      if (message.type === 'skipped')
        stderr.sink.write(toBytes('jann: some output was skipped, because it was read too slowly\n'));
      await stdout.sink.backlog(false);
    }
  };
  try {
    if (wanted.length <= 1) await show({ name: wanted[0] });
    else if (await client.isRelease010()) await Promise.all([...new Set(wanted)].map((name) => show({ name })));
    else await show({ names: wanted });
  } finally {
    printer.finish();
    await Promise.all([stdout.sink.flushed(), stderr.sink.flushed()]);
  }
  return 0;
}

export async function events({ follow, ...target }: TargetFlags & { follow: boolean }): Promise<number> {
  for await (const message of (await connectTo(target)).stream('GET /events', { follow })) {
    await print(message.type === 'skipped' ? `${JSON.stringify(message)}\n` : toJsonLines(message));
  }
  return 0;
}
