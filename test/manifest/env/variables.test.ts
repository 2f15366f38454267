import { describe, expect, test } from 'vitest';
import { load } from '../../support/load.ts';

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
