import { basename } from 'node:path';
import { shellWord } from '../../util/shell-word.ts';
import { type Part, unpackLine } from './concurrently.ts';
import { isPackageManager, parseScriptLine, scriptRunBy, withoutLaunchers } from './script-line.ts';
import type { Starter, Step } from './starter.ts';

type Scripts = ReadonlyMap<string, string>;

const NAME = /^\w[\w:.-]{0,59}$/;
/** Flags that say what a tool works on, so that two uses of it with different values are not rivals. */
const TARGET_FLAG = /^(-[cioCF]|--(config|project|filter|workspace|prefix|cwd|dir|input|output|exec|app))$/;
/** The last part of a script's name that makes it another way to run `dev`. */
const VARIANT = /:(debug|inspect|turbo|https|ssl|host|prod|production|staging|docker|clean|all)$/;

/** Picks the scripts that a developer leaves running, and the steps that they usually need first. */
export function starterFromScripts(all: Scripts, runner: string): Starter {
  const scripts = new Map([...all].filter(([, line]) => !/\bjann\b/.test(line)));
  const matching = (pattern: RegExp): string[] =>
    [...scripts.keys()].filter((name) => NAME.test(name) && pattern.test(name));
  const parts = matching(/^(dev|watch):|:(dev|watch)$/).filter(
    (name) => !/test|lint|migrat|build:dev|^(pre|post)(dev|watch|start):/.test(name),
  );
  const developing = [...matching(/^dev$/), ...matching(/^watch$/), ...parts];
  const candidates = developing.length > 0 ? developing : [...matching(/^start$/), ...matching(/^serve$/)].slice(0, 1);
  const [main = ''] = candidates;
  const unpacked = unpackLine(scripts.get(main) ?? '', scripts);
  // A script that runs others has already said what belongs together.
  const isComplete = unpacked !== undefined || runsOthers(main, candidates, scripts);
  const chosen = isComplete ? [main] : withoutRivals(candidates, scripts);

  const asPart = (script: string): Part => ({ script });
  const usual = [...(developing.length > 0 ? [] : matching(/^build$/)), ...matching(/^(db:)?migrate$/)];
  const hook = unpacked && scripts.has(`pre${main}`) ? [`pre${main}`] : [];
  const before = [...hook.map(asPart), ...(unpacked?.before ?? [])];
  const together = unpacked?.together ?? chosen.map(asPart);
  const isRun = (name: string): boolean =>
    [...before, ...together].some((part) => 'script' in part && part.script === name);
  const step = stepMaker(runner);
  return {
    tasks: [...usual.filter((name) => !isRun(name)).map(asPart), ...before].map(step),
    services: together.map(step),
    independent: unpacked?.independent === true && together.length > 1,
    fromPackage: {
      needsBin: [...before, ...together].some((part) => 'line' in part && !isPackageManager(programOf(part.line))),
      leftOut: candidates.filter((name) => name !== main && !isRun(name)),
    },
  };
}

function runsOthers(name: string, candidates: readonly string[], scripts: Scripts): boolean {
  const words = (scripts.get(name) ?? '').replace(/\b(npm|pnpm|yarn|bun):/g, '$1 ').split(/[\s"'&;|()]+/);
  if (words.some((word) => /^(conc|concurrently|run-p|npm-run-all)$/.test(word))) return true;
  if (/^(turbo|lerna)$/.test(withoutLaunchers(words)[0] ?? '')) return true;
  const called = candidates.filter((other) => other !== name && other.includes(':') && words.includes(other));
  return called.length > 1;
}

/** Of scripts that run the same thing in different ways, keeps the one with the plainest name. */
function withoutRivals(candidates: readonly string[], scripts: Scripts): string[] {
  const whole = candidates.find((name) => !name.includes(':'));
  const kept = new Map<string, string>();
  const rank = (name: string): number => (name === whole ? 0 : name.length + (VARIANT.test(name) ? 100 : 0));
  for (const name of candidates.toSorted((a, b) => rank(a) - rank(b))) {
    const subject = subjectOf(name, scripts);
    const isRival = [...kept].some(([other, its]) => its === subject || name.replace(VARIANT, '') === other);
    if (!isRival) kept.set(name, subject);
  }
  return candidates.filter((name) => kept.has(name));
}

/** The program that a script leaves running and what that works on, without the flags that only adjust it. */
function subjectOf(name: string, scripts: Scripts, seen: readonly string[] = []): string {
  const line = scripts.get(name) ?? '';
  // A variable, such as a port, does not tell two scripts apart.
  const commands = parseScriptLine(line.replace(/\$\{[^}]*\}|\$\w+/g, '0'));
  if (!commands) return line;
  const places = commands.filter(([program]) => program === 'cd').flat();
  const words = withoutLaunchers(commands.at(-1) ?? []);
  const called = places.length === 0 ? scriptRunBy(words, scripts) : undefined;
  if (called !== undefined && !seen.includes(called)) return subjectOf(called, scripts, [...seen, name]);
  const isTarget = (flag = ''): boolean =>
    TARGET_FLAG.test(flag) || (flag === '-p' && words[0] === 'tsc') || (flag === '-w' && words[0] === 'npm');
  const telling = words.filter((word, index) => {
    if (word.startsWith('-')) return word.includes('=') && isTarget(word.split('=')[0]);
    const previous = words[index - 1] ?? '';
    const isFlagValue = /^-[^=]+$/.test(previous) && previous !== '--';
    return !isFlagValue || isTarget(previous) || /\/|\.[a-z]+$/.test(word);
  });
  // `vite dev` and `vite serve` are the same as `vite`.
  return [...places, ...telling.filter((word) => !/^(dev|serve)$/.test(word))].join('\n');
}

function programOf(line: string): string | undefined {
  return withoutLaunchers(line.replace(/^cd \S+ && /, '').split(/\s+/))[0];
}

/** Makes steps with names that are valid and all different. */
function stepMaker(runner: string): (part: Part) => Step {
  const used = new Set(['jann']);
  return (part) => {
    const own = 'script' in part ? part.script : (/^cd (\S+)/.exec(part.line)?.[1] ?? programOf(part.line));
    const base = [part.label?.trim(), basename(own ?? '')].find((name) => NAME.test(name ?? '')) ?? 'command';
    let name = base;
    for (let number = 2; used.has(name); number++) name = `${base}-${number}`;
    used.add(name);
    return { name, command: 'script' in part ? `${runner} run ${shellWord(part.script)}` : part.line };
  };
}
