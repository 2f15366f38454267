import type { Command } from 'commander';
import { allNodes, UNNAMED_ROOT } from '../../../manifest/manifest.ts';
import { print } from '../../print.ts';
import { connectTo } from '../../target/connect.ts';
import { openManifest, openProcfile } from '../../target/open-manifest.ts';

/** Each script hands the words typed so far to `jann __complete`, and falls back to file names if it offers nothing. */
const SCRIPTS = {
  bash: `_jann() {
  local line=\${COMP_LINE:0:COMP_POINT} words word
  read -ra words <<< "$line"
  [[ $line == *' ' ]] && words+=('')
  # bash replaces only what follows the last colon of a word.
  local last=\${words[\${#words[@]}-1]}
  local kept=\${last%"\${last##*:}"}
  COMPREPLY=()
  while IFS= read -r word; do COMPREPLY+=("\${word#"$kept"}"); done < <(jann __complete -- "\${words[@]:1}" 2>/dev/null)
}
complete -o default -F _jann jann
`,
  zsh: `#compdef jann
_jann() {
  local -a found
  found=(\${(f)"$(jann __complete -- "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  if (( $#found )); then compadd -a found; else _files; fi
}
if [[ $funcstack[1] == _jann ]]; then _jann "$@"; else compdef _jann jann; fi
`,
  fish: `function __jann_complete
    set -l words (commandline -opc)
    set -l last (commandline -ct)
    set -l found (jann __complete -- $words[2..] "$last" 2>/dev/null)
    if set -q found[1]
        printf '%s\\n' $found
    else
        __fish_complete_path "$last"
    end
end
complete -c jann -f -a '(__jann_complete)'
`,
};

export async function completion(shell: keyof typeof SCRIPTS): Promise<number> {
  await print(SCRIPTS[shell]);
  return 0;
}

/** Prints what the last of `words` could become, from the commands' own definitions. */
export async function complete(program: Command, words: readonly string[]): Promise<number> {
  const last = words.at(-1) ?? '';
  const offers = words.slice(0, -1).includes('--') ? [] : await offersAfter(program, words.slice(0, -1), last);
  await print(offers.flatMap((offer) => (offer.startsWith(last) ? `${offer}\n` : [])).join(''));
  return 0;
}

async function offersAfter(command: Command, words: readonly string[], last: string): Promise<readonly string[]> {
  const inner = command.commands.find((candidate) => candidate.name() === words[0]);
  if (inner) return offersAfter(inner, words.slice(1), last);
  const help = command.createHelp();
  const optionNamed = (word: string | undefined) =>
    command.options.find(({ short, long, required }) => required && word && [short, long].includes(word));
  const awaited = optionNamed(words.at(-1));
  if (awaited) return awaited.argChoices ?? [];
  if (last.startsWith('-')) return help.visibleOptions(command).flatMap(({ long }) => long ?? []);
  if (command.commands.length > 0) return help.visibleCommands(command).map((candidate) => candidate.name());

  const position = words.filter((word, index) => !word.startsWith('-') && !optionNamed(words[index - 1])).length;
  const argument =
    command.registeredArguments[position] ?? command.registeredArguments.find(({ variadic }) => variadic);
  if (argument?.name() === 'SIGNAL')
    return ['HUP', 'INT', 'QUIT', 'TERM', 'KILL', 'USR1', 'USR2'].map((name) => `SIG${name}`);
  const kinds = { NAME: undefined, 'NAME=N': 'replicas', GROUP: 'dynamic', JOB: 'task' };
  if (!argument || !Object.hasOwn(kinds, argument.name()) || command.parent?.parent) return argument?.argChoices ?? [];

  const kind = command.name() === 'start' ? 'replicas' : kinds[argument.name() as keyof typeof kinds];
  const file = words.find((_, index) => ['--file', '--procfile'].includes(optionNamed(words[index - 1])?.long ?? ''));
  const members = await membersFor(command.name(), file).catch(() => []);
  return members
    .filter((member) => member.name !== UNNAMED_ROOT && (kind === undefined || member.kind === kind))
    .map(({ name }) => (argument.name() === 'NAME=N' ? `${name}=` : name));
}

/** The members to offer. A running tree is asked first, since it also knows of jobs and added replicas. */
async function membersFor(
  command: string,
  file: string | undefined,
): Promise<readonly { name: string; kind: string }[]> {
  if (command === 'start') return allNodes((await openProcfile({ procfile: file })).root);
  const client = command === 'up' ? undefined : await connectTo({ file }).catch(() => undefined);
  if (client) return (await client.call('GET /status', {}, AbortSignal.timeout(1000))).members;
  return allNodes((await openManifest(file)).root);
}
