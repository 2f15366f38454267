import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { fakeRunner, startCommand, startManifest } from '../../src/testing/index.ts';
import { member } from '../support/manifests.ts';
import { isAlive } from '../support/processes.ts';
import { project, sandbox } from '../support/sandbox.ts';

const placeOf = (box) => ({ cwd: box.dir, env: box.env });
const SERVER = [
  'node',
  '-e',
  "require('http').createServer((_, r) => r.end('hi')).listen(process.env.PORT, '127.0.0.1')",
];

describe('startCommand', () => {
  test.each([undefined, (port) => ({ http: `http://localhost:${port}/` })])(
    'waits for its port, and `await using` cleans up',
    async (ready) => {
      const box = sandbox();
      {
        await using server = await startCommand(SERVER, { ...placeOf(box), port: 'auto', ready });
        expect(await (await fetch(`http://127.0.0.1:${server.port()}`)).text()).toBe('hi');
      }
      expect(box.survivors()).toEqual([]);
    },
  );

  test.each([
    [
      'echo bad config; exit 3',
      { ready: { log: /never/ } },
      /exited with code 3 before it was ready.*its output:\nbad config/,
    ],
    ['echo stuck; sleep 300', { ready: { file: 'never' }, timeout: 300 }, /not ready within 0.3s/],
    ['sleep 300', { task: true, timeout: 50 }, /not ready within 0.05s; it printed nothing/],
    ['no-such-program', {}, /command not found/],
  ])('of %j rejects with the cause, and leaves nothing', async (line, options, message) => {
    const box = sandbox();
    await expect(startCommand(line, { ...placeOf(box), ...options })).rejects.toThrow(message);
    expect(box.survivors()).toEqual([]);
  });

  test('interrupt gives the exit code, or kills at its limit', async () => {
    const box = sandbox();
    const start = (trap) =>
      startCommand(`trap '${trap}' INT; echo up; while :; do sleep 0.02; done`, {
        ...placeOf(box),
        ready: { log: /up/ },
      });
    expect(await (await start('exit 4')).interrupt()).toBe(4);
    await expect((await start('')).interrupt(50)).rejects.toThrow(
      'did not stop within 0.05s, and was killed; its output:\nup',
    );
    expect(box.survivors()).toEqual([]);
  });

  test('a crash that the test did not notice is thrown by the clean-up', async () => {
    const crashing = await startCommand('echo id=7; exit 9', placeOf(sandbox()));
    expect((await crashing.waitForOutput(/id=(\d)/))[1]).toBe('7');
    await expect(crashing.waitForOutput('id (7)')).rejects.toThrow('takes a regular expression');
    await expect(crashing.waitForOutput(undefined)).rejects.toThrow('takes a regular expression, not undefined');
    await expect(crashing.waitForOutput(/id/, Infinity)).rejects.toThrow('timeout must be a number of milliseconds');
    await expect(crashing.waitForOutput(/more/)).rejects.toThrow('ended without printing /more/');
    await expect(crashing[Symbol.asyncDispose]()).rejects.toThrow('exited with code 9; its output:\nid=7');
  });
});

describe('startManifest', () => {
  const MANIFEST = `ordered: [${member('db', '', 'port: auto')}, ${member('web')}, { name: never, task: "false" }]`;

  test('gives ports and labelled output, and stops the tree in order', async () => {
    const box = project(MANIFEST);
    const tree = await startManifest('jann.yaml', { ...placeOf(box), names: ['web'] });
    expect(tree.output).toContain(`port ${tree.port('db')})\ndb | up\n`);
    expect(() => tree.port('web')).toThrow('no port for web; it has one for db');
    expect({ exitCode: await tree.interrupt(), stops: box.lines('log').slice(2) }).toEqual({
      exitCode: 130,
      stops: ['web SIGINT', 'web exit', 'db SIGINT', 'db exit'],
    });
  });

  test('the clean-up throws a crash, although the tree was still stopping', async () => {
    const box = project(`ordered: [${member('db', '--hold')}, ${member('web')}]`);
    const tree = await startManifest(pathToFileURL(box.path('jann.yaml')), placeOf(box));
    process.kill(await box.pidIn('web.pid'), 'SIGKILL');
    await expect.poll(() => box.lines('log')).toContain('db SIGTERM');
    const disposed = tree[Symbol.asyncDispose]();
    await tree.waitForOutput(/received SIGINT/);
    box.write('db.release');
    await expect(disposed).rejects.toThrow(/failed: web .*SIGKILL/);
  });

  test('kill returns only when the members are gone too', async () => {
    const box = project(MANIFEST);
    const tree = await startManifest('jann.yaml', { ...placeOf(box), names: ['web'] });
    const pid = await box.pidIn('web.pid');
    expect({ exitCode: await tree.kill(), alive: isAlive(pid) }).toEqual({ exitCode: 137, alive: false });
  });

  test('rejects a bad option, and does not throw it', async () => {
    await expect(startManifest('jann.yaml', { timeout: '5000' })).rejects.toThrow('not 5000, which is a string');
  });

  test.each([
    [MANIFEST, 'the run failed: never exited with code 1'],
    ['rn: x', 'unknown key "rn"'],
  ])('rejects with what jann said', async (manifest, message) => {
    await expect(startManifest('jann.yaml', placeOf(project(manifest)))).rejects.toThrow(message);
  });
});

test('a fake runner that is not running says so', async () => {
  await expect(fakeRunner().ready()).rejects.toThrow('not running');
});
