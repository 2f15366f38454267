import { isatty } from 'node:tty';
import { CliError } from '../../errors.ts';
import { say } from '../../print.ts';
import { connectTo, type TargetFlags } from '../../target/connect.ts';
import { attachTerminal } from './session.ts';

export async function attach(name: string, target: TargetFlags): Promise<number> {
  if (!isatty(0) || !isatty(1))
    throw new CliError(`attach needs a terminal as its stdin and stdout; \`jann logs ${name} -f\` does not`);
  const client = await connectTo(target);
  if (await client.isRelease010())
    throw new CliError('this tree was started by jann 0.1.0, which has no `attach`; start it again', 1);
  const { exitCode, message } = await attachTerminal(client, name);
  await say(message);
  return exitCode;
}
