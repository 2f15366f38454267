import { proseOf, readPage } from './pages.ts';
import { program } from './reference/commands.ts';

/* What can be checked in a page's text, outside its examples. Each function lists what is wrong. */

const LONGEST_CELL = 120;

/** Table cells that hold a paragraph. Links and backticks do not count towards the length. */
export function longCells(text) {
  const rows = proseOf(text).match(/^\|(?! ?-{3}).*/gm) ?? [];
  const cells = rows.flatMap((row) => row.split(/(?<!\\)\|/));
  return cells
    .map((cell) => cell.replace(/\]\([^)]*\)|[[`]/g, '').trim())
    .filter(({ length }) => length > LONGEST_CELL);
}

/** Mentions such as `jann lock run --wait` in which jann lacks the command, or the command lacks a flag. */
export function unknownCommands(text) {
  const mentions = [...proseOf(text).matchAll(/`([^`]+)`/g)].map(([, code]) => code);
  return mentions.filter((code) => {
    // What follows `--` or a pipe belongs to another program.
    const [name, ...words] = code.split(/\s(?:--|\\?\||&&)\s/)[0].split(/\s+/);
    return name === 'jann' && !isKnown(program, words);
  });
}

function isKnown(command, words) {
  const help = command.createHelp();
  const inner = help.visibleCommands(command);
  if (inner.length > 0 && /^[a-z]/.test(words[0] ?? '')) {
    const named = inner.find((candidate) => candidate.name() === words[0]);
    return named !== undefined && isKnown(named, words.slice(1));
  }
  const flags = help.visibleOptions(command).flatMap(({ short, long }) => [short, long]);
  return words.every((word) => !/^--?\w/.test(word) || flags.includes(word.split('=')[0]));
}

const [, exitCodeSection] = readPage('docs/reference/commands.md').split('## Exit codes');
const EXIT_CODES = exitCodeSection.match(/^\|[\d, ]+/gm).flatMap((cell) => cell.match(/\d+/g) ?? []);

/** Mentions of an exit code that the reference does not list. */
export function unknownExitCodes(text) {
  const mentions = [...proseOf(text).matchAll(/\bexit(?:s|\s+code(?:\s+is)?(?:\s+then)?|s\s+with)\s+(\d+)\b(?! \+)/gi)];
  return mentions.filter(([, code]) => !EXIT_CODES.includes(code)).map(([mention]) => mention);
}
