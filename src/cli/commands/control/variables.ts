import { ControlError } from '../../../control/client.ts';
import { SpawnError } from '../../../os/spawn/child.ts';
import { becomeProgram } from '../../../os/spawn/exec.ts';
import { noteInheritedDescriptors } from '../../../os/stdio/inherited.ts';
import { type EnvFormat, formatVariables } from '../../../output/env-formats.ts';
import { printable } from '../../../output/text.ts';
import type { VariablesReport } from '../../../supervisor/state/variables.ts';
import { formatNames } from '../../../util/names.ts';
import { CliError } from '../../errors.ts';
import { print, say } from '../../print.ts';
import { connectTo, type TargetFlags } from '../../target/connect.ts';

export async function env({ format, ...target }: TargetFlags & { format: EnvFormat }): Promise<number> {
  const { text, leftOut } = formatVariables((await fetchVariables(undefined, target)).declared, format);
  await print(text);
  if (leftOut.length > 0)
    await say(`left out, as names that the ${format} format cannot have: ${printable(formatNames(leftOut))}`);
  return 0;
}

export async function exec(name: string | undefined, argv: readonly string[], target: TargetFlags): Promise<number> {
  noteInheritedDescriptors();
  const { defaults, overrides } = await fetchVariables(name, target);
  // The caller's fencing token would pass for the member's.
  const { JANN_LOCK_TOKEN: _, ...callers } = process.env;
  try {
    return await becomeProgram(argv, { ...defaults, ...callers, ...overrides });
  } catch (error) {
    throw error instanceof SpawnError ? new CliError(printable(error.message), error.exitCode) : error;
  }
}

async function fetchVariables(name: string | undefined, target: TargetFlags): Promise<VariablesReport> {
  const client = await connectTo(target);
  try {
    return await client.call('GET /env', { name });
  } catch (error) {
    if (!(error instanceof ControlError && error.status === 404 && (await client.isRelease010()))) throw error;
    throw new CliError('this tree was started by jann 0.1.0, which does not tell its variables; start it again', 1);
  }
}
