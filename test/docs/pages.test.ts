import { existsSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { describe, expect, test } from 'vitest';
import { databaseServer, lacksDatabase } from '../support/databases.ts';
import { lacks } from '../support/programs.ts';
import { ROOT, sandbox } from '../support/sandbox.ts';
import { runExample, stage } from './examples.ts';
import { anchorsOf, blocksOf, PAGES, proseOf, readPage } from './pages.ts';
import { longCells, unknownCommands, unknownExitCodes } from './prose.ts';

/** Programs that a machine may lack. A page whose examples name one is skipped there. */
const OPTIONAL_PROGRAMS = ['curl', 'python3', 'redis-server'];

/** This only bounds a hang. A page is many commands, run one after another. */
const PAGE_TIMEOUT = 180_000;

describe.each(PAGES)('%s', (page) => {
  const text = readPage(page);
  const blocks = blocksOf(text);
  const mentions = (word) => blocks.some(({ code }) => code.includes(word));

  // test/package runs the examples of installing.
  if (blocks.length > 0 && page !== 'docs/install.md') {
    const needsDatabase = /\$\{?DATABASE_URL/.test(text) && mentions('store');
    const database = needsDatabase && !lacksDatabase('postgres') && databaseServer('postgres');
    const isSkipped = lacks(...OPTIONAL_PROGRAMS.filter(mentions)) || (needsDatabase && !database);

    test.skipIf(isSkipped)('has examples that work', { timeout: PAGE_TIMEOUT }, async () => {
      // The tutorial begins in an empty directory.
      const box = page === 'docs/tutorial.md' ? sandbox() : stage();
      if (database) box.env.DATABASE_URL = (await database.newDatabase()).url;
      for (const block of blocks) await runExample(box, block);
      await expect.poll(box.survivors).toEqual([]);
    });
  }

  test('has no indented code block, which nothing would run', () => {
    expect(proseOf(text)).not.toMatch(/```/);
  });

  test('names only commands, flags and exit codes that exist', () => {
    expect([...unknownCommands(text), ...unknownExitCodes(text)]).toEqual([]);
  });

  test('has no table cell that holds a paragraph', () => {
    expect(longCells(text)).toEqual([]);
  });

  test('has links that lead somewhere', () => {
    const links = [...proseOf(text).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)];
    const broken = links.filter(([, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(readPage(target)).includes(anchor));
    });
    expect(broken.map(([link]) => link)).toEqual([]);
  });
});

test('the index links to every page of the manual', () => {
  const index = readPage('docs/README.md');
  const pages = PAGES.filter((page) => page.startsWith('docs/') && page !== 'docs/README.md');
  expect(pages.filter((page) => !index.includes(`](${relative('docs', page)})`))).toEqual([]);
});
