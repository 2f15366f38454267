import { expect, test } from 'vitest';
import { project } from '../support/sandbox.ts';

const COPIES = 50;
const ROUNDS = 10;

/** Answers with the name of its copy. */
const SERVER = `
  require('node:http').createServer((_, response) => response.end(process.env.COPY)).listen(process.env.PORT, '127.0.0.1');
`;

/** Each request takes an outgoing port, while other copies are still choosing theirs. */
const CLIENT = `
  for port in $WEB_PORT $API_PORT; do
    test "$(curl -sS -H 'Connection: close' "http://127.0.0.1:$port/[1-3]")" = "$COPY$COPY$COPY" || exit
  done
`;

test(`${COPIES} copies with automatic ports run at once, ${ROUNDS} times over, and each reaches its own services`, async () => {
  const service = (name) => `{ name: ${name}, run: node server.cjs, port: auto, ready: { tcp: "\${PORT}" } }`;
  const box = project(`parallel: [${service('web')}, ${service('api')}]`, { 'server.cjs': SERVER, client: CLIENT });
  const runCopy = (COPY) => box.run(['up', '--instance', COPY, '--', 'sh', 'client'], { env: { COPY } });
  const failures = [];
  for (let round = 0; round < ROUNDS; round++) {
    const runs = await Promise.all(Array.from({ length: COPIES }, (_, index) => runCopy(`copy${index}`)));
    failures.push(...runs.filter(({ code }) => code !== 0).map(({ stderr }) => stderr));
  }
  process.stdout.write(`\nautomatic ports: ${failures.length} of ${COPIES * ROUNDS} runs failed\n`);
  expect(failures).toEqual([]);
});
