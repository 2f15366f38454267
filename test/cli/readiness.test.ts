import { expect, test } from 'vitest';
import { until } from '../support/manifests.ts';
import { freePort } from '../support/network.ts';
import { project } from '../support/sandbox.ts';

const SERVER = `
  const fs = require('fs');
  const http = require('http');
  fs.appendFileSync('log', 'server\\n');
  for (const address of [{ port: process.env.PORT, host: '127.0.0.1' }, { path: 'app.sock' }]) {
    http.createServer((_, response) => response.end()).listen(address);
  }
  fs.writeFileSync('marker', '');
  process.stdout.write('listening');
`;

test.each([
  '{ tcp: "${PORT}" }',
  '{ http: "http://localhost:${PORT}/" }',
  '{ exec: test -e marker }',
  '{ log: ^listen }',
  '{ file: marker }',
  '{ socket: app.sock }',
  '[{ log: booting }, { file: marker }]',
])('the next member waits for %s', async (probe) => {
  const box = project(
    `
    ordered:
      - name: server
        run: echo booting; ${until('go')}; exec node server.cjs
        port: auto
        ready: ${probe}
      - { name: next, run: echo next >> log }
    `,
    { 'server.cjs': SERVER },
  );
  const run = await box.start().sees('booting');
  box.write('go');
  expect([(await run.done).code, box.lines('log')]).toEqual([0, ['server', 'next']]);
});

test('a long wait says what it is for, and its end has the probe, its error and the last lines', async () => {
  const port = await freePort();
  const { code, stderr } = await project(`
    name: db
    run: echo bad password; sleep 300
    ready: { tcp: ${port}, timeout: 2500ms }
  `).run();
  const probe = `(tcp localhost:${port}: connection refused)`;
  expect(stderr).toContain(`waiting for db to be ready ${probe}`);
  expect(stderr).toContain(`the run failed: db was not ready within 2.5s ${probe}`);
  expect([code, stderr]).toEqual([124, expect.stringMatching(/last lines of db:\n.*bad password/)]);
});
