import { expect, test } from 'vitest';
import { load, problemsOf } from '../../support/load.ts';

test('named ports go to their member, and under its name to all', async () => {
  const { envOf } = await load(`
    parallel:
      - { name: my-api, run: x, port: 7000, ports: { http: auto, admin-ui: 9000 } }
      - { name: client, run: x }
  `);
  const published = { MY_API_PORT: '7000', MY_API_PORT_HTTP: '40000', MY_API_PORT_ADMIN_UI: '9000' };
  expect(envOf('client')).toEqual(published);
  expect(envOf('my-api')).toEqual({ ...published, PORT: '7000', PORT_HTTP: '40000', PORT_ADMIN_UI: '9000' });
});

test('replicas have each named port in a row', async () => {
  const { envOf, nodes } = await load('{ name: w, run: [x, "${PORT_B}"], replicas: 2, ports: { a: auto, b: auto } }');
  expect(nodes['w.2']).toMatchObject({ line: ['x', '40003'], port: undefined, ports: { a: 40_001, b: 40_003 } });
  expect(envOf('w.1')).toMatchObject({ W_PORT_A: '40000', W_1_PORT_A: '40000', W_2_PORT_B: '40003' });
});

test.each([
  ['ports: { a: 80, b: 80 }', 'ports.b: 80 is also the port of "main" (a)'],
  ['port: 80, ports: { a: 80 }', 'ports.a: 80 is also the port of "main"'],
  ['replicas: 2, ports: { a: 80, b: 81 }', 'ports.b: 81 is also the port of "main.2" (a)'],
  ['ports: { a-b: 80, a_b: 81 }', 'would both set MAIN_PORT_A_B'],
  ['ports: { a: many }', 'ports.a: expected "auto" or a port'],
  ['ports: { "a b": 80 }', 'the name of a port is'],
  ['ports: [80]', 'ports: expected a mapping'],
  ['port: auto, ports: { a: "${MAIN_PORT}" }', "a port cannot be made from another member's"],
  [`ports: { ${Array.from({ length: 33 }, (_, index) => `p${index}: auto`).join(', ')} }`, 'the limit of 32'],
])('%s is refused', async (keys, words) => {
  expect(await problemsOf(`{ run: x, ${keys} }`)).toEqual([expect.stringContaining(words)]);
});
