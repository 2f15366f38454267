import { relative } from 'node:path';
import { expect, test } from 'vitest';
import { isMatch } from '../../../src/os/watch/glob.ts';
import { selectBases, selectChild } from '../../../src/os/watch/selection.ts';
import { sandbox } from '../../support/sandbox.ts';

/** Those of `files` that are watched, in a project at `directory`. */
function selected(files, paths, ignore = [], directory = '/no/such/project') {
  const bases = [...selectBases({ directory, paths, ignore })];
  return files.filter((file) =>
    bases.some(([base, selection]) => {
      const names = relative(base, `${directory}/${file}`).split('/').filter(Boolean);
      const end = names.reduce((at, name) => at && selectChild(at, name, false), selection);
      return !names.includes('..') && end?.wanted.some(isMatch);
    }),
  );
}

test.each([
  ['src', ['src/a', 'src/d/.a'], ['srcs/a', 'src/node_modules/a', 'src/__pycache__/a.pyc', 'src/.a.swp']],
  ['./src/', ['src/a'], ['a']],
  ['*.js', ['a.js', '.a.js'], ['d/a.js', 'a.jsx']],
  ['**/*.js', ['a.js', 'd/e/a.js'], ['a.ts', '../a.js']],
  ['src/**.js', ['src/a.js', 'src/d/a.js'], ['src/a.ts']],
  ['src/*', ['src/a', 'src/d/a'], ['a']],
  ['*.{js,ts}', ['a.js', 'a.ts'], ['a.md']],
  ['*.(js|ts)', ['a.js', 'a.ts'], ['a.md']],
  ['!(*.test).js', ['a.js'], ['a.test.js']],
  ['v{1..3}/[a-c]?', ['v2/bx'], ['v4/bx', 'v2/dx']],
  ['{lib/*.{js,ts},src}', ['lib/a.ts', 'src/a'], ['lib/a.md']],
  ['@(a/b|c)/*.js', ['a/b/x.js', 'c/x.js'], ['a/x.js']],
  ['app/(shop)/**', ['app/(shop)/a'], ['app/shop/a']],
  ['app/\\(shop\\)/**', ['app/(shop)/a'], ['app/shop/a']],
  ['**/(shop)/[id]/*.js', ['app/(shop)/[id]/a.js'], ['app/shop/[id]/a.js']],
  ['app/@modal/(..)*/[[...slug]]', ['app/@modal/(..)photo/[[...slug]]/a'], ['app/@modal/photo/[[...slug]]/a']],
  ['[...slug].*', ['[...slug].tsx'], ['slug.tsx']],
  ['c++/a (copy)/$x.*', ['c++/a (copy)/$x.js'], ['c/a copy/x.js']],
  ['node_modules/mine', ['node_modules/mine/a'], ['node_modules/mine/node_modules/a']],
  ['/no/such/other/*.js', ['../other/a.js'], ['a.js']],
])('%s matches %j and not %j', (pattern, matching, others) => {
  expect(selected([...matching, ...others], [pattern])).toEqual(matching);
});

test.each([
  ['*.test.js', '../common', '../common/d/a.test.js', '../common/a.js'],
  ['**/gen/*.js', '/no/other', '../../other/gen/a.js', '../../other/gen/a.ts'],
  ['gen/', '../common', '../common/d/gen/a', '../common/a'],
  ['../common/gen', '..', '../common/gen/a', '../common/d/gen/a'],
  ['/no/such/project/src/*.md', 'src', 'src/a.md', 'src/d/a.md'],
  ['./gen', '.', 'gen/a', 'd/gen/a'],
  ['*/gen/*.js', 'src/gen', 'src/gen/a.js', 'src/gen/a.ts'],
  ['app/(shop)/**', 'app', 'app/(shop)/a', 'app/shop/a'],
  ['such', '.', 'such/a', 'a'],
])('ignoring %s in %s leaves out %s and not %s', (ignore, path, left, kept) => {
  expect(selected([left, kept], [path], [ignore])).toEqual([kept]);
});

test('a name with brackets that exists is no glob, and nor is the path of the project', () => {
  const directory = sandbox({ '{a,b}*/[id]/a': '' }).path('{a,b}*');
  expect(selected(['[id]/a', '[id]/b', 'i/a'], ['[id]/*'], ['./[id]/b'], directory)).toEqual(['[id]/a']);
});

test('a glob with endless alternatives is refused', () => {
  expect(() => selected([], ['{a/,b/}'.repeat(40)])).toThrow('more than 1000 alternatives');
});
