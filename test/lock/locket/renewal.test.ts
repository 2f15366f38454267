import { X509Certificate } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { certificateMaker, LOOPBACK } from '../../support/certificates.ts';
import { claim, locketServer, opened } from '../../support/locks.ts';
import { freePort } from '../../support/network.ts';
import { lacks } from '../../support/programs.ts';
import { sandbox } from '../../support/sandbox.ts';

const RENEWED = 'new connections use the changed certificates';

test('a lock is held through a change of every certificate, and a client connects again with the new ones', async () => {
  const box = sandbox();
  const { run, url, certs, port } = await locketServer(box, { port: await freePort() });
  const store = await opened(url, certs);
  await store.lock(claim('other', 'a'), 600);
  const holder = box.start(`lock run k --certs certs --store ${url} -- sh -c`.split(' ').concat('echo held; read _'));
  await holder.sees('held');

  await box.shell('cp -r certs before; jann certs init --force').done;
  await run.sees(RENEWED);
  const list = (directory) => box.jann(`lock list --store ${url} --certs ${directory}`);
  await expect.poll(() => list('certs')).toMatchObject({ code: 0, stdout: expect.stringMatching(/^k /m) });
  expect(await list('before')).toMatchObject({ code: 1, stderr: expect.stringContaining('not signed by') });
  holder.child.stdin.end('\n');
  expect(await holder.done).toMatchObject({ code: 0 });

  await run.stop();
  await locketServer(box, { port });
  expect((await store.fetch('other')).owner).toBe('a');
});

test('a client warns of its own expiry, in a run and in a single command', async () => {
  const box = sandbox();
  const { url } = await locketServer(box);
  await box.jann('certs issue client --days 3 --force');
  for (const line of [`lock list --certs certs --store ${url}`, `lock run k --certs certs --store ${url} -- true`]) {
    const { code, stderr } = await box.jann(line);
    expect({ code, stderr }).toEqual({
      code: 0,
      stderr: expect.stringMatching(/^.*client.crt expires in 2 days.*\n$/),
    });
  }
});

test('certificates may come from pipes, which are read once', async () => {
  const box = sandbox();
  const { url } = await locketServer(box);
  const flags = '--ca <(cat certs/ca.crt) --cert certs/client.crt --key <(cat certs/client.key)';
  expect(await box.shell(`jann lock list --store ${url} ${flags}`).done).toMatchObject({ code: 0, stderr: '' });
});

describe.skipIf(lacks('openssl'))('with openssl', () => {
  test("the server's expiry is a metric, a warning and a failing /readyz, until it is renewed", async () => {
    const box = sandbox();
    const { run, url } = await locketServer(box, { flags: ['--certs', 'certs', '--health', '127.0.0.1:0'] });
    const get = (path) => fetch(`${/http:\S+/.exec(run.stderr)[0]}${path}`);
    const readyz = async () => (await get('/readyz')).status;
    expect(await readyz()).toBe(200);

    certificateMaker(box)('certs/server', { by: 'certs/ca', cn: 'brief', extensions: [LOOPBACK], until: 4000 });
    await run.sees('certs/server.crt expires in less than a day');
    const end = Date.parse(new X509Certificate(box.read('certs/server.crt')).validTo) / 1000;
    expect(await (await get('/metrics')).text()).toContain(`expiry_timestamp_seconds{file="cert"} ${end}\n`);
    await run.sees('certs/server.crt expired on');
    expect(await readyz()).toBe(503);

    await box.jann('certs issue server --host 127.0.0.1 --force');
    await expect.poll(readyz).toBe(200);
    expect((await box.jann(`lock list --certs certs --store ${url}`)).code).toBe(0);
  });
});
