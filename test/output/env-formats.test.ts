import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { loadManifest } from '../../src/manifest/load.ts';
import { filesInMemory } from '../../src/manifest/source/files.ts';
import { formatVariables } from '../../src/output/env-formats.ts';

const PIECES = [
  ...'\'"`\\$#=~*; \t\n\rné\u2028\ufeff\x1a',
  '${HOME}',
  '$(echo x)',
  '<<',
  'JANN_EOF',
  'JANN_EOF_',
  '\nX=1\n',
];
const text = fc.array(fc.constantFrom(...PIECES), { maxLength: 8 }).map((pieces) => pieces.join(''));
const values = [...PIECES, '', 'a\nJANN_EOF\nX=1', ...fc.sample(text, { seed: 1, numRuns: 1000 })];
const variables = Object.fromEntries(values.map((value, index) => [`V${index}`, value]));
const BAD_NAMES = ['a;b', '$(id)', 'a<<b', '#a', 'a b', 'a\nb', 'a=b', ''];

function readWithShell(shell, script) {
  const input = `${script}exec env -0`;
  const listed = execFileSync(shell, [], { input, encoding: 'utf8', env: { PATH: process.env.PATH } });
  const pairs = listed.split('\0').map((pair) => pair.split(/=(.*)/s));
  return Object.fromEntries(pairs.filter(([name]) => !['', 'PATH', 'PWD', 'SHLVL', '_'].includes(name)));
}

async function readWithJann(file, manifest) {
  const files = filesInMemory(new Map(Object.entries({ '/jann.yaml': manifest, [file.path]: file.text })));
  const { resolver, root } = await loadManifest('/jann.yaml', { env: {}, findPorts: async () => 1, files });
  return resolver.scope(root).layer(file.path === '/.env' ? 'dotenv' : 'files');
}

/** A line is NAME=value, or NAME<<DELIMITER if that sign comes first, with the value on the lines up to the delimiter. */
function readAsGithub(file) {
  const read = {};
  const lines = file.split('\n');
  while (lines.length > 1) {
    const [, name, sign, rest] = /^(.+?)(=|<<)(.*)$/s.exec(lines.shift());
    read[name] =
      sign === '='
        ? rest
        : lines
            .splice(0, lines.indexOf(rest) + 1)
            .slice(0, -1)
            .join('\n');
  }
  return read;
}

test.each([
  ['shell', 'sh', (script) => readWithShell('sh', script)],
  ['shell', 'bash', (script) => readWithShell('bash', script)],
  ['dotenv', 'jann as .env', (text) => readWithJann({ path: '/.env', text }, 'run: x')],
  ['dotenv', 'jann as envFile', (text) => readWithJann({ path: '/a', text }, 'run: x\nenvFile: a')],
  ['github', "GitHub's rules", readAsGithub],
])('the %s format, read by %s, gives back hostile values and leaves out hostile names', async (format, _, read) => {
  const given = { ...variables, ...Object.fromEntries(BAD_NAMES.map((name) => [name, 'x'])) };
  const { text, leftOut } = formatVariables(given, format);
  expect(await read(text)).toEqual(variables);
  expect(leftOut).toEqual(BAD_NAMES);
});
