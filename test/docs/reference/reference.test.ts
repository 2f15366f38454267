import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT } from '../../support/sandbox.ts';
import { anchorsOf, readPage } from '../pages.ts';
import { COMMANDS, commandEntry, commandIndex, optionTable, SHARED_OPTIONS } from './commands.ts';
import { KEYS, keyIndex, keyTable, pathsOf } from './keys.ts';

/*
 * The reference pages are written by hand, except for the parts between `<!-- generated: WHAT -->` and `<!-- end -->`.
 * `npm run docs` writes those from the definitions of the commands and from the manifest's schema.
 */
const GENERATED = /^<!-- generated: (.+) -->\n[\s\S]*?^<!-- end -->$/gm;

/** The generated parts of a page, each with the anchor of the heading above it. */
const partsOf = (text) =>
  [...text.matchAll(GENERATED)].map(({ 1: what, index }) => ({ what, anchor: anchorsOf(text.slice(0, index)).at(-1) }));

function expectCurrent(page, generate) {
  const current = readPage(page).replace(
    GENERATED,
    (_, what) => `<!-- generated: ${what} -->\n\n${generate(what)}\n\n<!-- end -->`,
  );
  return expect(current).toMatchFileSnapshot(join(ROOT, page));
}

describe('the page of commands', () => {
  const page = 'docs/reference/commands.md';

  test('has a section for each command and each set of shared options', () => {
    const sections = [...COMMANDS.keys(), ...SHARED_OPTIONS.keys()].map((what) => ({
      what,
      anchor: what.toLowerCase().replaceAll(' ', '-'),
    }));
    expect(new Set(partsOf(readPage(page)).filter(({ what }) => what !== 'index'))).toEqual(new Set(sections));
  });

  test('is current; `npm run docs` rewrites it', async () => {
    await expectCurrent(page, (what) => {
      if (what === 'index') return commandIndex();
      if (SHARED_OPTIONS.has(what)) return optionTable(SHARED_OPTIONS.get(what));
      if (COMMANDS.has(what)) return commandEntry(COMMANDS.get(what));
      throw new Error(`there is no command "${what}"`);
    });
  });
});

describe('the page of keys', () => {
  const page = 'docs/reference/manifest.md';
  /** The page says in words that these take the same keys as another, and lists them once. */
  const SAME_KEYS = {
    'live.': 'ready.',
    'presence.': 'lock.',
    'logFile.stdout.': 'logFile.',
    'logFile.stderr.': 'logFile.',
    'dynamic.queue.certs.': 'lock.certs.',
  };
  const anchors = new Map(
    partsOf(readPage(page))
      .filter(({ what }) => what !== 'index')
      .flatMap(({ what, anchor }) => pathsOf(what.split(' ')).map((path) => [path, anchor])),
  );

  test('has every key', () => {
    const isListedUnderAnother = (path) =>
      Object.entries(SAME_KEYS).some(([one, other]) => path.startsWith(one) && anchors.has(path.replace(one, other)));
    expect([...KEYS.keys()].filter((path) => !anchors.has(path) && !isListedUnderAnother(path))).toEqual([]);
  });

  test('is current; `npm run docs` rewrites it', async () => {
    await expectCurrent(page, (what) =>
      what === 'index' ? keyIndex((key) => anchors.get(key)) : keyTable(what.split(' ')),
    );
  });
});

test('the page of variables has a row for each JANN_ variable in the code, and for no other', () => {
  const namesIn = (text) => text.match(/\bJANN_[A-Z_]+/g) ?? [];
  const inCode = ['src', 'bin', 'scripts']
    .flatMap((folder) => readdirSync(join(ROOT, folder), { recursive: true }).map((name) => join(ROOT, folder, name)))
    .filter((file) => /\.(tsx?|js|sh)$/.test(file))
    .flatMap((file) => namesIn(readFileSync(file, 'utf8')))
    // This is the delimiter of `jann env --format github`, and no variable.
    .filter((name) => !name.startsWith('JANN_EOF'));
  const firstCells = readPage('docs/reference/variables.md').match(/^\|[^|]+/gm);
  expect([...new Set(firstCells.flatMap(namesIn))].sort()).toEqual([...new Set(inCode)].sort());
});
