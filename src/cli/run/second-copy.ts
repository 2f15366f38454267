import { relative } from 'node:path';
import { ControlClient } from '../../control/client.ts';
import type { Instance } from '../../control/instances.ts';
import { isSuspended } from '../../control/suspension.ts';
import { printable } from '../../output/text.ts';
import { formatNames } from '../../util/names.ts';
import { shellWord } from '../../util/shell-word.ts';
import { manifestsIn } from '../target/find-manifest.ts';
import { hasNoReplicas } from '../target/no-replicas.ts';

const ANSWER_MS = 3000;

interface Asked {
  readonly names?: readonly string[] | undefined;
  readonly command?: readonly string[] | undefined;
}

/** For somebody who may not have meant to start another copy: what to type to use the one that is running. */
export async function secondCopyWarning(
  manifest: string,
  others: readonly Instance[],
  { names = [], command }: Asked,
): Promise<string> {
  const file = relative('.', manifest);
  const ids = others.map(({ id }) => id);
  const target = [...(manifestsIn('.').includes(file) ? [] : ['--file', file]), '--instance', ids[0] ?? ''];
  const line = (words: readonly string[], rest = ''): string =>
    `\`jann ${[...words, ...target].map(shellWord).join(' ')}${rest}\``;
  const starts = command ? [] : await commandsToStart(names, others[0]);
  const instead = command
    ? `to run the command against that one, type ${line(['exec'], ' -- CMD')}`
    : starts.length > 0
      ? `to start ${formatNames(names)} in that one, type ${starts.map((words) => line(words)).join(' and ')}`
      : `to see that one, type ${line(['logs', '-f'])}, and to stop it ${line(['down'])}`;
  return printable(
    `${file} is already running (instance ${formatNames(ids, 3)}), so this is another copy; ${instead}. ` +
      'To run copies without this warning, name them with --instance',
  );
}

/** The commands that start `names` in a running tree. None if it lacks one of them, or does not answer. */
async function commandsToStart(names: readonly string[], other: Instance | undefined): Promise<string[][]> {
  if (names.length === 0 || !other || isSuspended(other)) return [];
  const { members } = await new ControlClient(other.socket)
    .call('GET /status', {}, AbortSignal.timeout(ANSWER_MS))
    .catch(() => ({ members: [] }));
  if (!names.every((name) => members.some((member) => member.name === name))) return [];
  const empty = names.filter((name) => hasNoReplicas(name, members));
  return [
    ['scale', ...empty.map((name) => `${name}=1`)],
    ['restart', ...names.filter((name) => !empty.includes(name))],
  ].filter((words) => words.length > 1);
}
