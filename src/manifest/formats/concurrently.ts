import { shellWord } from '../../util/shell-word.ts';
import { isPackageManager, parseScriptLine, scriptRunBy, withoutLaunchers } from './script-line.ts';

/** A script of the package, or a command that a line spells out. `label` is the name that the line gives it. */
export type Part = { readonly label?: string | undefined } & ({ readonly script: string } | { readonly line: string });

interface Unpacked {
  readonly before: Part[];
  readonly together: Part[];
  /** Whether the others run on when one of `together` exits. */
  readonly independent: boolean;
}

type Scripts = ReadonlyMap<string, string>;

const TAKES_VALUE =
  /^(-[ncpslt]|--(names|name-separator|prefix|prefix-colors|prefix-length|success|timestamp-format|hide|restart-tries|restart-after|default-input-target|kill-signal|kill-timeout))$/;
/** `-k` of concurrently and `-r` of run-p, alone or among other letters, and their long forms. */
const KILLS_OTHERS = /^(-[a-z]*k[a-z]*|--kill-others)(=true)?$/;
const RACES = /^(-[a-z]*r[a-z]*|--race)$/;
/** Options that change what runs, or when. */
const CHANGES_THE_RUN = /^(-[mP]|--(max-processes|passthrough-arguments|teardown|matrix)?)(=|$)/;

/**
 * What a line of concurrently, run-p or `npm-run-all --parallel` runs side by side, and what it runs before that.
 * Nothing, if it is no such line or if taking it apart could change its meaning.
 */
export function unpackLine(line: string, scripts: Scripts): Unpacked | undefined {
  const commands = parseScriptLine(line) ?? [];
  const last = commands.pop() ?? [];
  const [program = '', ...args] = last[0] === 'npx' ? last.slice(1) : last;
  const isConcurrently = /^conc(urrently)?$/.test(program);
  const isOn = (flag: RegExp): boolean => args.some((word, index) => flag.test(word) && args[index + 1] !== 'false');
  const independent = !isOn(isConcurrently ? KILLS_OTHERS : RACES);
  // No group of services stops for a failure but not for a clean exit.
  if (independent && isOn(/^--kill-others-on-fail(=true)?$/)) return undefined;
  const together = isConcurrently ? concurrentlyParts(args, scripts) : runAllParts(program, args, scripts);
  // npm sets the npm_* variables only for a script, and a builtin such as `cd` affects the commands after it.
  const dependsOnLine =
    /\$\{?npm_/.test(line) ||
    commands.some(([first = '']) => /^(cd|export|set|unset|source|\.|\w+=.*)$/.test(first)) ||
    (commands.length > 0 && /[$*?~]/.test(line.slice(0, line.lastIndexOf('&&'))));
  if (!together?.length || dependsOnLine || together.some(needsProgramsElsewhere)) return undefined;
  return { before: commands.map((words) => partOf(words.map(shellWord).join(' '), scripts)), together, independent };
}

function concurrentlyParts(args: readonly string[], scripts: Scripts): Part[] | undefined {
  const values = new Map<string, string | undefined>();
  const commands: string[] = [];
  for (let index = 0; index < args.length; index++) {
    const word = args[index] ?? '';
    const [flag = '', value] = word.split(/=(.*)/);
    if (CHANGES_THE_RUN.test(word)) return undefined;
    if (!word.startsWith('-')) commands.push(word);
    else if (TAKES_VALUE.test(flag) || /^-[a-z]+[ncp]$/.test(flag))
      values.set(flag.replace(/^-[a-z]*n$/, '--names'), value ?? args[++index]);
    else if (/^(true|false)$/.test(args[index + 1] ?? '')) index++;
  }
  const labels = values.get('--names')?.split(values.get('--name-separator') ?? ',') ?? [];
  return commands.flatMap((command, index): Part[] => {
    const [, manager, pattern = '', rest = ''] = /^(npm|pnpm|yarn|bun):(\S+)(.*)/.exec(command) ?? [];
    const lineFor = (name: string): string => (manager ? `${manager} run ${shellWord(name)}${rest}` : command);
    if (!pattern.includes('*')) return [{ ...partOf(lineFor(pattern), scripts), label: labels[index] }];
    const omitted = /\(!([^)]+)\)/.exec(pattern)?.[1]?.split('|') ?? [];
    return matching(pattern.replace(/\(![^)]+\)/, ''), '.*', scripts)
      .filter((name) => !omitted.some((text) => name.includes(text)))
      .map((name) => partOf(lineFor(name), scripts));
  });
}

function runAllParts(program: string, args: readonly string[], scripts: Scripts): Part[] | undefined {
  const isParallel = program === 'run-p' || (program === 'npm-run-all' && /^(-p|--parallel)$/.test(args[0] ?? ''));
  const patterns = args.filter((word) => !/^(-[plnrc]+|--(parallel|print-label|print-name|race|silent))$/.test(word));
  if (!isParallel || patterns.some((word) => /^-|\s/.test(word))) return undefined;
  return patterns
    .flatMap((pattern) => matching(pattern, pattern.includes('**') ? '.*' : '[^:]*', scripts))
    .map((script) => ({ script }));
}

function matching(pattern: string, star: string, scripts: Scripts): string[] {
  const pieces = pattern.split(/\*+/).map((piece) => piece.replace(/\W/g, '\\$&'));
  const expression = new RegExp(`^${pieces.join(star)}$`);
  return [...scripts.keys()].filter((name) => expression.test(name));
}

function partOf(line: string, scripts: Scripts): Part {
  const [words = [], ...more] = parseScriptLine(line) ?? [];
  const script = scriptRunBy(words, scripts);
  return script !== undefined && more.length === 0 && words.at(-1) === script ? { script } : { line };
}

/** A manifest names node_modules/.bin by a relative path, which is no use after a `cd`. */
function needsProgramsElsewhere(part: Part): boolean {
  if (!('line' in part) || !/\bcd\s/.test(part.line)) return false;
  const programs = parseScriptLine(part.line)?.map((words) => withoutLaunchers(words)[0]);
  return !programs?.every((program) => program === 'cd' || program === 'node' || isPackageManager(program));
}
