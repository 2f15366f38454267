import { once } from 'node:events';
import { chmodSync, chownSync, mkdirSync, readdirSync, statSync, symlinkSync } from 'node:fs';
import { request } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { until } from '../support/manifests.ts';
import { lacksRoot } from '../support/programs.ts';
import { project, vitals, WITH_VITALS } from '../support/sandbox.ts';

const socketOf = (box) => box.path(`run/${readdirSync(box.path('run'))[0]}`);

test('the socket is in a private directory, is found by any path to the manifest, and goes with the run', async () => {
  const box = project('run: sleep 300');
  symlinkSync(box.dir, box.path('link'));
  const run = await box.start().ready();
  expect(statSync(box.path('run')).mode & 0o777).toBe(0o700);
  expect((await box.run(['status', '-f', box.path('link/jann.yaml')], { cwd: '/' })).code).toBe(0);
  await run.stop();
  expect(readdirSync(box.path('run'))).toEqual([]);
});

test("a killed run's socket is cleared, and blocks nothing", async () => {
  const box = project('run: sleep 300');
  await (await box.start(['up', '--instance', 'a']).ready()).stop('SIGKILL');
  expect(readdirSync(box.path('run'))).toHaveLength(1);
  await box.start(['up', '--instance', 'b']).ready();
  expect({ sockets: readdirSync(box.path('run')).length, statusCode: (await box.jann('status')).code }).toEqual({
    sockets: 1,
    statusCode: 0,
  });
});

test.for([
  ['is open to other users', (path) => chmodSync(path, 0o755)],
  ['belongs to another user', (path) => chownSync(path, 65_534, 65_534)],
  ['is too long a path', (path) => path + 'x'.repeat(100)],
  ['cannot be made', (path) => `${path}/no/parent`],
])('a directory that %s is a warning, and the run goes on', async ([message, spoil], { skip }) => {
  skip(message.includes('another') && lacksRoot());
  const box = project('task: echo ran');
  mkdirSync(box.path('run'), { mode: 0o700 });
  const { code, stdout, stderr } = await box.run(['up'], {
    env: { JANN_RUNTIME_DIR: spoil(box.path('run')) ?? box.path('run') },
  });
  expect({ code, stdout, stderr }).toEqual({
    code: 0,
    stdout: 'main | ran\n',
    stderr: expect.stringMatching(new RegExp(`cannot reach this run: .*${message}`)),
  });
});

test('a client does not trust a directory that has become open', async () => {
  const box = project('run: sleep 300');
  await box.start().ready();
  chmodSync(box.path('run'), 0o777);
  expect((await box.jann('status')).code).toBe(1);
});

test('bad requests are refused, and harm nothing', async () => {
  const box = project('name: jobs\ndynamic:');
  const run = await box.start().ready();
  const ask = async (method, path, body?) => {
    const [response] = await once(request({ socketPath: socketOf(box), method, path }).end(body), 'response');
    return `${response.statusCode} ${JSON.parse(await text(response)).error}`;
  };
  expect(await ask('GET', '/down')).toMatch(/^404 there is no such route/);
  expect(await ask('GET', '/logs?lines=-1')).toBe('400 "lines" is missing or not valid');
  expect(await ask('POST', '/stop', '{')).toBe('400 the body is not JSON');
  expect(await ask('POST', '/stop', 'null')).toBe('400 "the body" is missing or not valid');
  expect(await ask('POST', '/stop', '{"name":"jobs","now":1}')).toBe('400 unknown field: now');
  expect(await ask('POST', '/stop', ' '.repeat(2e6))).toMatch(/^400 .*limit of 1 MiB/);
  expect(await ask('POST', '/submit', '{"group":"jobs","jobs":[{"command":[]}]}')).toBe(
    '400 "jobs.0.command" is missing or not valid',
  );
  expect(await ask('POST', '/submit', '{"group":"jobs","jobs":[{"command":["true"],"name":"a\\nb"}]}')).toMatch(
    /^400 a name is/,
  );
  await once(connect(socketOf(box)).end('\0not HTTP').resume(), 'close');
  connect(socketOf(box))
    .on('error', () => {})
    .write('POST /stop HTTP/1.1\r\nHost: x\r\nContent-Length: 9\r\n\r\n{');
  expect(await run.stop()).toMatchObject({ code: 0, stderr: expect.not.stringContaining('error') });
});

test('a follower that stalls or vanishes neither slows the run nor fills its memory', async () => {
  const box = project(
    `run: echo waiting; ${until('go')}; head -c 300000000 /dev/zero | tr '\\0' '\\n'; touch done; sleep 300`,
  );
  const run = box.start(['up', '--raw'], { ...WITH_VITALS, stdio: ['ignore', 'ignore', 'pipe'] });
  await run.ready();
  const [stalled, vanished] = await Promise.all([1, 2].map(() => box.start(['logs', '-f', '--raw']).sees('waiting')));
  stalled.signal('SIGSTOP');
  vanished.signal('SIGKILL');
  box.write('go');
  await expect.poll(() => box.exists('done')).toBe(true);
  expect((await vitals(box, run)).heapMiB).toBeLessThan(50);
  expect((await run.stop()).code).toBe(0);
});
