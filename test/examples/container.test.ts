import { expect, test } from 'vitest';
import { freePort } from '../support/network.ts';
import { childrenOf } from '../support/processes.ts';
import { AS_PID_1, lacks, lacksNamespaces, SERVER_PATH } from '../support/programs.ts';
import { example, JANN } from '../support/sandbox.ts';

test.skipIf(lacks('nginx') || lacksNamespaces())('real nginx serves, logs and stops under jann as PID 1', async () => {
  const box = example('container');
  const [port, health] = [await freePort(), await freePort()];
  const args = [...AS_PID_1, 'node', JANN, 'up', '--health', `127.0.0.1:${health}`];
  const run = await box.spawn('unshare', args, { env: { PATH: SERVER_PATH, HTTP_PORT: String(port) } }).ready();

  expect((await fetch(`http://127.0.0.1:${health}/readyz`)).status).toBe(200);
  expect(await (await fetch(`http://127.0.0.1:${port}/hello`)).text()).toBe('Hello from behind nginx\n');
  await run.sees(/^nginx +\| 127\.0\.0\.1 .*GET \/hello/m);

  process.kill(childrenOf(run.pid)[0], 'SIGTERM');
  const { code, stderr } = await run.done;
  expect(stderr).toMatch(/gracefully shutting down[\s\S]*nginx stopped[\s\S]*app stopped/);
  expect(code).toBe(0);
});
