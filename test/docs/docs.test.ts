import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { databaseServer, lacksDatabase } from '../support/databases.ts';
import { lacks, SERVER_PATH } from '../support/programs.ts';
import { JANN, ROOT, sandbox } from '../support/sandbox.ts';

/*
 * A page's code blocks run in order, in one copy of ./stage:
 *   file=NAME  is saved, for later blocks to use
 *   yaml       is saved as jann.yaml, brought up and stopped
 *   workflow   has its `run` steps run
 *   mermaid    is left to state-diagram.test.ts
 *   sh, js     must succeed
 *   console    must print the lines shown, numbers and times aside
 */

const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const NEEDS = {
  'README.md': ['redis-server'],
  'docs/guides/containers.md': ['curl'],
  'docs/guides/control.md': ['curl'],
  'docs/guides/queue.md': ['postgres', 'initdb'],
};
/** `.ci/run` begins with `npm ci` and ends with `npm test`; test/examples/demo.test.ts runs `npm start`. */
const RUN_ELSEWHERE = /^npm ci && npm (start|test)\b.*\n/gm;

const withoutFigures = (text) => text.replace(/\d+(\.\d+)?(ms|s|[KMG]iB)?\b|\d+/g, 'N').replace(/ +/g, ' ');

async function runBlock(box, { language, file, code }) {
  const shell = (script) => box.shell(`PATH=$PATH:${SERVER_PATH}; exec 2>&1; ${script}`).done;
  const succeed = async (script) => expect(await shell(`set -e\n${script}`), code).toMatchObject({ code: 0 });
  if (file) return box.write(file, code);
  switch (language) {
    case 'yaml':
      box.write('jann.yaml', code);
      return succeed('jann up -- true');
    case 'workflow': {
      const steps = Object.values(parse(code).jobs).flatMap((job) => job.steps.flatMap(({ run }) => run ?? []));
      return succeed(steps.filter((step) => step !== 'npm ci').join('\n'));
    }
    case 'js':
      box.write('example.js', code);
      return succeed('node example.js');
    case 'sh':
      return succeed(code.replace(RUN_ELSEWHERE, ''));
    case 'console':
      for (const [command, ...shown] of code
        .split(/^\$ /m)
        .slice(1)
        .map((part) => part.trimEnd().split('\n'))) {
        const printed = withoutFigures((await shell(command)).stdout).split('\n');
        expect(printed).toEqual(expect.arrayContaining(shown.map(withoutFigures)));
      }
      return;
    case 'mermaid':
      return;
    default:
      throw new Error(`nothing runs a "${language}" block`);
  }
}

describe.each(PAGES)('%s', (page) => {
  const text = readFileSync(join(ROOT, page), 'utf8');
  const blocks = [...text.matchAll(/^```(?:yaml (?=workflow))?(\w*)(?: file=(\S+))?\n([\s\S]*?)^```$/gm)].map(
    ([, language, file, code]) => ({
      language,
      file,
      code,
    }),
  );

  const database = NEEDS[page]?.includes('postgres') && !lacksDatabase('postgres') && databaseServer('postgres');

  // test/package runs the examples of installing.
  if (blocks.length > 0 && page !== 'docs/install.md') {
    test.skipIf(lacks(...(NEEDS[page] ?? [])))('has examples that work', async () => {
      const box = sandbox();
      if (database) box.env.DATABASE_URL = (await database.newDatabase()).url;
      cpSync(join(ROOT, 'test/docs/stage'), box.dir, { recursive: true });
      mkdirSync(box.path('node_modules/.bin'), { recursive: true });
      symlinkSync(JANN, box.path('node_modules/.bin/jann'));
      symlinkSync(ROOT, box.path('node_modules/jann'));
      for (const block of blocks) await runBlock(box, block);
      await expect.poll(box.survivors).toEqual([]);
    });
  }

  test('has links that lead somewhere', () => {
    const broken = [...text.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].filter(([, target, anchor]) => {
      const path = target ? join(ROOT, dirname(page), target) : join(ROOT, page);
      const heading = new RegExp(`^#+ ${anchor?.replaceAll('-', '[ -]')}$`, 'im');
      return !existsSync(path) || (anchor && !heading.test(readFileSync(path, 'utf8')));
    });
    expect(broken.map(([link]) => link)).toEqual([]);
  });
});
