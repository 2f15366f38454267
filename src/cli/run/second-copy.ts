import { relative } from 'node:path';
import type { Instance } from '../../control/instances.ts';
import { printable } from '../../output/text.ts';
import { formatNames } from '../../util/names.ts';
import { shellWord } from '../../util/shell-word.ts';
import { manifestsIn } from '../target/find-manifest.ts';

interface Asked {
  readonly names?: readonly string[] | undefined;
  readonly command?: readonly string[] | undefined;
}

/** For somebody who may not have meant to start another copy: what to type to use the one that is running. */
export function secondCopyWarning(
  manifest: string,
  others: readonly Instance[],
  { names = [], command }: Asked,
): string {
  const file = relative('.', manifest);
  const ids = others.map(({ id }) => id);
  const target = [...(manifestsIn('.').includes(file) ? [] : ['--file', file]), '--instance', ids[0] ?? ''];
  const line = (...words: string[]): string => `\`jann ${[...words, ...target].map(shellWord).join(' ')}`;
  const instead = command
    ? `to run the command against that one, type ${line('exec')} -- CMD\``
    : names.length > 0
      ? `to start ${formatNames(names)} in that one, type ${line('restart', ...names)}\``
      : `to see that one, type ${line('logs', '-f')}\`, and to stop it ${line('down')}\``;
  return printable(
    `${file} is already running (instance ${formatNames(ids, 3)}), so this is another copy; ${instead}. ` +
      'To run copies without this warning, name them with --instance',
  );
}
