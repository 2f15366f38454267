import { execFileSync } from 'node:child_process';
import { dirname } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { GitRules } from '../../../src/os/watch/git-rules.ts';
import { sandbox } from '../../support/sandbox.ts';
import { watching } from './harness.ts';

function withHome(files = {}) {
  const home = sandbox(files);
  vi.stubEnv('HOME', home.dir);
  vi.stubEnv('XDG_CONFIG_HOME', '');
  onTestFinished(() => void vi.unstubAllEnvs());
}

test('the files that are left are those that git leaves, for generated rules', () => {
  withHome();
  const names = ['a', 'ab', 'b.c', '1', 'a ', '#a', '!a', '[a]', '(a)', '-'];
  const files = ['', 'd/', 'd/d/', 'e/', 'e/d/'].flatMap((directory) => names.map((name) => directory + name));
  const box = sandbox(Object.fromEntries(files.map((file) => [file, ''])));
  const git = (...args) => execFileSync('git', args, { cwd: box.dir, encoding: 'utf8' });
  git('init', '-q');
  const isIgnored = (path, isDirectory) =>
    path !== '.' &&
    (isIgnored(dirname(path), true) ||
      GitRules.at(box.path(dirname(path)), box.dir, () => {}).ignores(path.split('/').at(-1), isDirectory));
  const odd = String.raw`a\  \#a \!a \[a] [ a\ [!a] [^a]* [a-b]? [b-a] []a] [a-] [[:digit:]] a**b d?a {a,d} *.c`;
  const name = fc.constantFrom(...names, 'd', 'd', 'e', '*', '**', '?', ...odd.split(/(?<!\\) |(?<=a\\) (?=\[)/));
  const around = (...choices) => fc.constantFrom('', '', ...choices);
  const line = fc
    .tuple(around('!'), around('/'), fc.array(name, { minLength: 1, maxLength: 2 }), around('/', '  ', '\r'))
    .map(([not, anchor, parts, end]) => not + anchor + parts.join('/') + end);
  const rules = fc.tuple(around('\ufeff'), fc.array(line, { maxLength: 6 })).map(([bom, all]) => bom + all.join('\n'));
  fc.assert(
    fc.property(rules, rules, rules, (...texts) => {
      for (const [index, file] of ['.gitignore', 'd/.gitignore', '.git/info/exclude'].entries())
        box.write(file, Buffer.from(texts[index]));
      const left = git('ls-files', '-oz', '--exclude-standard').split('\0');
      expect(files.filter((file) => !isIgnored(file, false))).toEqual(files.filter((file) => left.includes(file)));
    }),
    { seed: 1, numRuns: 100 },
  );
});

test('rules from above the project apply, and are read again when they change', async () => {
  withHome();
  const setUp = 'git init -q; mkdir -p app/d; echo "/app/gen/" > .gitignore; echo "*.tmp" > app/.gitignore';
  const { after } = await watching(setUp, '**/*.{js,tmp}', { within: 'app', gitignore: true });
  expect(await after('put app/{gen/a.js,d/a.tmp,d/a.js}')).toEqual(['d/a.js']);
  expect(await after('echo a.js > app/d/.gitignore')).toEqual([]);
  expect(await after('put app/d/{a,b}.js')).toEqual(['d/b.js']);
  expect(await after('rm .gitignore')).toEqual(['gen/a.js']);
});

test.each([
  [{ '.config/git/ignore': 'mine' }],
  [{ '.gitconfig': '[core]\n\texcludesfile = ~/my rules # mine\n', 'my rules': 'mine' }],
])('personal rules apply: %j', async (files) => {
  withHome(files);
  const { after } = await watching('git init -q', '.', { gitignore: true });
  expect(await after('put mine ours')).toEqual(['ours']);
});

test('a repository within has its own rules, and a path that is named is watched', async () => {
  withHome();
  const setUp = 'printf "*.log\\ndist\\n" > .gitignore; git init -q inner; mkdir dist';
  const { after } = await watching(setUp, ['.', 'dist'], { gitignore: true });
  expect(await after('put a.log inner/a.log dist/a.js dist/a.log')).toEqual(['dist/a.js', 'inner/a.log']);
});

test('without `gitignore`, what git ignores is watched', async () => {
  const { after } = await watching('git init -q; echo a > .gitignore', '.');
  expect(await after('put a')).toEqual(['a']);
});
