import { describe, expect, test } from 'vitest';
import { allNodes, select } from '../../src/manifest/manifest.ts';
import { load } from '../support/load.ts';

describe('variables', () => {
  test('precedence is env files, the caller, ports, then env with inner over outer', async () => {
    const { envOf } = await load(
      `
      envFile: [a.env, b.env]
      env: { OUTER: outer, INNER: outer, A_PORT: env }
      parallel:
        - { name: a, run: x, port: 1000, env: { INNER: inner } }
        - { name: b, run: x, port: 2000, envFile: c.env }
      `,
      {
        files: { '.env': 'DOT=dot\nA=dot', 'a.env': 'A=a\nB=a', 'b.env': 'B=b\nCALLER=b', 'c.env': 'A=c\nOUTER=c' },
        env: { CALLER: 'caller', PORT: 'caller', B_PORT: 'caller', OUTER: 'caller' },
      },
    );
    const shared = { DOT: 'dot', B: 'b', CALLER: 'caller', OUTER: 'outer', A_PORT: 'env', B_PORT: '2000' };
    expect(envOf('a')).toEqual({ ...shared, A: 'a', PORT: '1000', INNER: 'inner' });
    expect(envOf('b')).toEqual({ ...shared, A: 'c', PORT: '2000', INNER: 'outer' });
  });

  test('env values keep the text that was typed', async () => {
    const { envOf } = await load('run: x\nenv: { A: 010, B: 1.10, C: no, D: 1e3, E: , F: null, __proto__: p }');
    expect(Object.values(envOf('main'))).toEqual(['010', '1.10', 'no', '1e3', '', 'null', 'p']);
  });

  test.each([
    ['${A}', 'a'],
    ['${NONE:-x}/${EMPTY:-y}/${A:-${NONE}}', 'x/y/a'],
    ['${NONE:-${A}}}', 'a}'],
    ['${A:?needed}${EMPTY}', 'a'],
    ['$$ $${A} $A 5$ \\${A}', '$ ${A} $A 5$ \\a'],
    ['${TRICK}', '${A}'],
    ['${EARLIER}:${V}', 'e:outer'],
  ])('%s expands to %s', async (text, expected) => {
    const env = { A: 'a', EMPTY: '', TRICK: '${A}', V: 'outer' };
    expect((await load(`run: x\nenv: { EARLIER: e, V: '${text}' }`, { env })).envOf('main').V).toBe(expected);
  });

  test('any setting may come from a variable, but shell text is left alone', async () => {
    const { nodes } = await load(
      `
      name: \${NAME}
      run: echo \${i} $$
      port: \${BASE:-3000}
      replicas: \${N}
      env: { N: 2 }
      ready: [{ exec: "test \${j}" }, { exec: [test, "\${PORT}"], timeout: "\${T}" }]
      stop: { run: "kill \${JANN_PID}", timeout: "\${T}" }
      `,
      { env: { NAME: 'web', T: '1m30s' } },
    );
    expect(nodes['web.2']).toMatchObject({
      line: 'echo ${i} $$',
      ready: [{ exec: 'test ${j}' }, { exec: ['test', '3001'], timeout: 90_000 }],
      stop: { run: 'kill ${JANN_PID}', timeout: 90_000 },
    });
  });
});

test('ports are known to all members, and replicas get consecutive ones', async () => {
  const { envOf } = await load(
    `
    env: { URL: "h:\${MY_DB_PORT}" }
    parallel:
      - { name: web, run: x, port: auto, replicas: 2 }
      - { name: my-db, run: x, port: auto }
    `,
    { files: { '.env': 'FROM_FILE=${WEB_PORT}' } },
  );
  const shared = { WEB_PORT: '40000', WEB_1_PORT: '40000', WEB_2_PORT: '40001', MY_DB_PORT: '40002' };
  expect(envOf('web.2')).toEqual({ ...shared, PORT: '40001', JANN_REPLICA: '2', URL: 'h:40002', FROM_FILE: '40000' });
});

test('cwd is inherited, and is relative to the manifest', async () => {
  const { box, nodes } = await load('cwd: a\nparallel: [{ name: x, run: x }, { name: y, run: y, cwd: b }]', {
    files: { 'a/f': '', 'b/f': '', '.env/pyvenv.cfg': '' },
  });
  expect([nodes.x.cwd, nodes.y.cwd]).toEqual([box.path('a'), box.path('b')]);
});

test('a folder may be missing if an earlier task can make it', async () => {
  const { box, nodes } = await load('ordered: [{ name: a, task: mkdir out }, { name: b, run: x, cwd: out }]');
  expect(nodes.b.cwd).toBe(box.path('out'));
});

test('anchors and merge keys work, and written keys win', async () => {
  const { nodes } = await load(`
    x-base: &base { run: base, shell: bash, stop: { timeout: 1 } }
    x-other: &other { run: other, ready: { tcp: "\${PORT}" } }
    parallel:
      - { name: a, shell: zsh, port: 1, <<: [*base, *other] }
      - { <<: *base, name: b, run: mine }
  `);
  expect(nodes.a).toMatchObject({ line: 'base', shell: 'zsh', ready: [{ tcp: '1' }], stop: { timeout: 1000 } });
  expect(nodes.b).toMatchObject({ line: 'mine', shell: 'bash' });
});

test.each([
  ['500ms', 500],
  ['1m30s', 90_000],
  ['1.5', 1500],
  ['2h', 7_200_000],
])('the duration %s', async (text, ms) => {
  expect((await load(`task: x\ntimeout: ${text}`)).root.timeout).toBe(ms);
});

describe('a file saved as', () => {
  const text = 'run: |\n  echo café\n  true\n';
  const utf16 = (content) => Buffer.from(content, 'utf16le');
  test.each([
    ['UTF-8 with a byte-order mark', (content) => Buffer.from(`\ufeff${content}`)],
    ['CRLF', (content) => Buffer.from(content.replaceAll('\n', '\r\n'))],
    ['CR', (content) => Buffer.from(content.replaceAll('\n', '\r'))],
    ['UTF-16 LE', (content) => utf16(`\ufeff${content.replaceAll('\n', '\r\n')}`)],
    ['UTF-16 BE', (content) => utf16(`\ufeff${content}`).swap16()],
    ['UTF-16 with no mark', utf16],
  ])('%s reads like a clean one', async (_, save) => {
    const { root, envOf } = await load(save(text), { files: { '.env': save('A=é\nB="1\n2"\n') } });
    expect([root.line, envOf('main')]).toEqual(['echo café\ntrue\n', { A: 'é', B: '1\n2' }]);
  });
});

test.each([
  [['web'], 'db migrate app web'],
  [['migrate'], 'db migrate'],
  [['worker.2', 'db'], 'db migrate app worker worker.2'],
  [['app'], 'db migrate app web worker worker.1 worker.2'],
])('selecting %j keeps what is ordered before', async (names, expected) => {
  const { root } = await load(`
    ordered:
      - { name: db, run: x }
      - { name: migrate, task: x }
      - { name: app, parallel: [{ name: web, run: x }, { name: worker, run: x, replicas: 2 }] }
      - { name: last, run: x }
  `);
  expect(
    allNodes(select(root, new Set(names)))
      .slice(1)
      .map(({ name }) => name)
      .join(' '),
  ).toBe(expected);
});
