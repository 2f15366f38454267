import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { expect, test } from 'vitest';
import { ephemeralRange } from '../../src/os/port-allocator.ts';
import { startCommand, startManifest } from '../../src/testing/index.ts';
import { freePort, listening } from '../support/network.ts';
import { portableLacks } from '../support/programs.ts';
import { project, sandbox } from '../support/sandbox.ts';

const LISTEN =
  "for (const port of process.argv.slice(2)) require('net').createServer().listen(port, '127.0.0.1'); console.log('up')";
const isClaimed = (port) => readFileSync('/proc/net/unix', 'latin1').includes(`@jann-ports-${port - (port % 16)}_`);

test('copies that run at once share no automatic port, and none is one for outgoing connections', async () => {
  const services = Array.from(
    { length: 100 },
    (_, index) => `  - { name: s${index}, run: x, port: auto, autostart: false }`,
  );
  const box = project(
    `parallel:\n  - { name: list, run: "env | sed -n 's/^S[0-9]*_PORT=//p'; echo listed; exec sleep 300" }\n${services.join('\n')}`,
  );
  const runs = await Promise.all([1, 2, 3, 4].map(() => box.start(['up', '--raw']).sees(/^listed$/m)));
  const ports = runs.flatMap(({ stdout }) => stdout.match(/^\d+$/gm).map(Number));
  const [low, high] = ephemeralRange();
  expect(new Set(ports).size).toBe(400);
  expect(ports.filter((port) => port >= low && port <= high)).toEqual([]);
});

test.skipIf(portableLacks('claim ports by abstract sockets'))(
  "a fixture's automatic port is claimed for as long as it runs",
  async () => {
    const fixture = await startCommand('sleep 300', { port: 'auto', ready: [] });
    expect(isClaimed(fixture.port())).toBe(true);
    await fixture.kill();
    await expect.poll(() => isClaimed(fixture.port())).toBe(false);
  },
);

test.skipIf(portableLacks('see what listens'))(
  'named ports show in check, the start, the addresses and status',
  async () => {
    const fixed = await freePort();
    const box = project(
      `{ name: api, run: node listen.cjs $PORT_HTTP $PORT_ADMIN, ports: { http: auto, admin: ${fixed}, idle: auto }, ready: { log: up } }`,
      { 'listen.cjs': LISTEN },
    );
    expect((await box.jann('check')).stdout).toContain(`http port auto, admin port ${fixed}, idle port auto`);
    const run = await box.start().sees(/api \(admin\) +localhost:\d+\n/);
    const { http, idle } = (await box.members()).api.ports;
    expect((await box.jann('status')).stdout).toContain(`http=${http},admin=${fixed},idle=${idle}`);
    expect(run.stdout + run.stderr).toContain(`http port ${http}, admin port ${fixed}`);
    expect((run.stdout + run.stderr).match(/api \(\w+\) +\S+/g)).toEqual([
      `api (http)   http://localhost:${http}`,
      `api (admin)  localhost:${fixed}`,
    ]);
    const second = await box.run(['up', '--instance', 'second']);
    expect(second).toMatchObject({ code: 1, stderr: expect.stringContaining(`port ${fixed} is already in use`) });
  },
);

test('a fixture tells the named ports of a member', async () => {
  const box = project('{ name: api, run: "echo at $PORT_ADMIN; exec sleep 300", ports: { admin: auto } }');
  await using tree = await startManifest(box.path('jann.yaml'), { env: box.env });
  expect(tree.port('api', 'admin')).toBe(Number((await tree.waitForOutput(/at (\d+)/))[1]));
  expect(() => tree.port('api', 'http')).toThrow('api has no port named http; it has admin');
});

test.each([
  ['http: "http://localhost:PORT/"', 200, true],
  ['tcp: PORT', 200, true],
  ['http: "http://localhost:PORT/"', 502, false],
])('a probe of { %s } that is answered with %i before the start is warned of: %s', async (probe, status, warns) => {
  const answer = (_, response) => response.writeHead(box.exists('started') ? 200 : status).end();
  const port = await listening(createServer(answer));
  const box = project(`{ run: touch started; exec sleep 300, ready: { ${probe.replace('PORT', port)} } }`);
  const { code, stderr } = await box.jann('up -- true');
  expect({ code, warns: stderr.includes('passes before it has started') }).toEqual({ code: 0, warns });
  if (warns) expect(stderr).not.toMatch(/main {2}\S*localhost/);
});

test.skipIf(portableLacks('see what listens'))(
  "a Procfile's web is announced only on a port that it has itself",
  async () => {
    const [base, other] = [await freePort(), await freePort()];
    const start = (procfile) =>
      sandbox({
        Procfile: procfile,
        'listen.cjs': LISTEN,
        'env.cjs': "process.argv.push(process.env.PORT); require('./listen.cjs')",
      }).start(['start', '-p', `${base}`]);
    const own = await start('web: node env.cjs').sees(`http://localhost:${base}`);
    const elsewhere = await start(`web: node listen.cjs ${other}`).sees('| up');
    expect((await elsewhere.stop()).stdout).not.toContain('http://');
    await own.stop();
  },
);
