import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { formatManifest } from '../../../src/manifest/convert/write-yaml.ts';
import { parseYaml } from '../../../src/manifest/source/parse-yaml.ts';
import { decodeSource } from '../../../src/manifest/source/read-source.ts';
import { seeded } from '../../support/random.ts';

const textOf = (root) => `${formatManifest(root).join('\n')}\n`;

function readBack(text) {
  const problems = [];
  return { value: parseYaml(decodeSource(Buffer.from(text), 'jann.yaml'), problems).value, problems };
}

test('lays a manifest out as a person would', () => {
  const web = {
    restart: { on: 'always', limit: '3' },
    env: { MODE: '010', URL: 'http://localhost:${DB_PORT}' },
    ready: { tcp: '${PORT}' },
    needs: { build: { until: 'ended' } },
    run: ['serve', '--name', 'a, b'],
    name: 'web',
  };
  const build = { task: 'make\nmake "check"\n', name: 'build' };
  expect(
    textOf({ parallel: [build, web], dotenv: 'false' }),
  ).toBe(`dotenv: false # the .env beside this file is read only if \`envFile\` names it

parallel:
  - name: build
    task: |
      make
      make "check"

  - name: web
    run: [serve, --name, "a, b"]
    env:
      MODE: "010"
      URL: http://localhost:\${DB_PORT}
    needs:
      build: { until: ended }
    ready: { tcp: "\${PORT}" }
    restart: { on: always, limit: 3 }
`);
});

test('writes once what most members share, and folds a long line', () => {
  const usual = { restart: 'always', ready: { uptime: '1s' } };
  const long = `serve ${'--an-option '.repeat(9)}last`;
  const parallel = [
    { name: 'a', run: long, ...usual },
    { name: 'b', run: 'b', ...usual },
    { name: 'c', run: 'c', ...usual, tty: 'true' },
    { name: 'd', task: 'd', restart: 'always' },
  ];
  const text = textOf({ parallel });
  expect(text).toContain('x-common: &common\n  ready: { uptime: 1s }\n  restart: always\n');
  expect(text).toContain('- name: a\n    <<: *common\n    run: >-\n      serve --an-option');
  expect(readBack(text)).toEqual({ value: { 'x-common': usual, parallel }, problems: [] });
});

const PIECES = [
  ...'ab \n\n\t\r:#-?,[]{}&*!|>\'"%@`\\$.~=<',
  ...[
    '\0',
    '\x1a',
    '\x7f',
    '\x85',
    '\xa0',
    '\u2028',
    '\ufeff',
    '\ud800',
    '\u{e0001}',
    'é',
    '😀',
    '---',
    '...',
    ': ',
    ' #',
  ],
  ...[
    'null',
    'true',
    'No',
    '010',
    '1.10',
    '1e3',
    '0x1f',
    '7',
    '${A}',
    'word',
    'some more words ',
    'a  long line of words '.repeat(4).trim(),
    '__proto__',
  ],
];

function randomNode({ below, pick }) {
  const several = (most, make) => Array.from({ length: below(most + 1) }, make);
  const text = () => several(pick([1, 2, 8]), () => pick(PIECES)).join('');
  const mapping = (depth) => Object.fromEntries(several(5, () => [text().replace(/^<<$/, 'k'), value(depth - 1)]));
  const value = (depth) =>
    depth === 0 ? text() : pick([text, mapping, () => several(4, () => value(depth - 1))])(depth);
  const node = (depth) => ({
    ...mapping(3),
    env: mapping(1),
    ...(depth > 0 && { ordered: several(2, () => node(depth - 1)) }),
  });
  return node(2);
}

const asText = (value) => JSON.parse(JSON.stringify(value, (_, one) => (typeof one === 'object' ? one : String(one))));

test('any values read back the same, also for a reader that knows numbers and booleans', () => {
  for (let seed = 0; seed < 150; seed++) {
    const root = randomNode(seeded(seed));
    expect(readBack(textOf(root)), `seed ${seed}`).toEqual({ value: root, problems: [] });
    expect(asText(parse(textOf(root))), `seed ${seed}`).toEqual(root);
  }
});
