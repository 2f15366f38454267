import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { freePort } from '../support/network.ts';
import { childrenOf } from '../support/processes.ts';
import { AS_PID_1, lacks, lacksNamespaces, SERVER_PATH } from '../support/programs.ts';
import { copyOfJann, example, JANN } from '../support/sandbox.ts';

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

test.skipIf(lacks('nginx', 'curl') || lacksNamespaces())(
  "with the Dockerfile's variables it needs no uid of its own, and writes only to /dev/shm",
  async () => {
    const box = example('container');
    const jann = copyOfJann(box);
    const variables = /^ENV (.*)/m.exec(box.read('Dockerfile'))[1].split(' ');
    const port = await freePort();
    execFileSync('chmod', ['-R', 'a+rX,a-w', box.dir]);
    const confined = 'mount -t tmpfs shm /dev/shm && exec unshare --setuid=54321 --setgid=54321 env "$@"';
    const check = `curl -s http://127.0.0.1:${port}/ && node jann/bin/jann.js status`;
    const command = [
      ...variables,
      'LISTEN=127.0.0.1',
      `HTTP_PORT=${port}`,
      'node',
      jann,
      'up',
      '--',
      'sh',
      '-c',
      check,
    ];
    const run = box.spawn('unshare', [...AS_PID_1, 'sh', '-c', confined, 'sh', ...command], {
      env: { PATH: SERVER_PATH },
    });
    expect(await run.done).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/Hello from behind nginx.*^nginx +ready/ms),
    });
  },
);
