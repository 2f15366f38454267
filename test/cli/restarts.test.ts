import { expect, test } from 'vitest';
import { member, until } from '../support/manifests.ts';
import { portableLacks } from '../support/programs.ts';
import { project, vitals, WITH_VITALS } from '../support/sandbox.ts';

const COUNT = 'echo run >> runs;';
const FAST = 'delay: 1ms, limit: 2';

test.each([
  [
    `run: ${COUNT} exit 3\nrestart: { ${FAST} }`,
    3,
    3,
    'main exited with code 3, and has used up its 2 restarts within 60s',
  ],
  [`run: ${COUNT} exit 0\nrestart: on-failure`, 1, 0, 'the run ended'],
  [`run: ${COUNT} exit 3\nrestart: never`, 1, 3, 'the run failed'],
  [`run: ${COUNT} exit 0\nrestart: { on: always, ${FAST} }`, 3, 1, 'main used up its 2 restarts'],
  [`task: ${COUNT} test $(wc -l < runs) = 2\nrestart: on-failure`, 2, 0, 'all work is done'],
  [`run: ${COUNT} exit $((74 + $(wc -l < runs)))\nrestart: { exitCodes: [75, 76] }`, 3, 77, 'code 77'],
  [
    `name: g\nordered: [{ name: a, run: "${COUNT} exit 3" }]\nrestart: { ${FAST} }`,
    3,
    3,
    'a exited with code 3, and g has used up',
  ],
])('%j runs %i times and exits %i', async (manifest, runs, code, message) => {
  const box = project(manifest);
  expect(await box.run()).toMatchObject({ code, stderr: expect.stringContaining(message) });
  expect(box.lines('runs')).toHaveLength(runs);
});

test('a group becomes ready when a first run dies early and its restart succeeds', async () => {
  const box = project(`
    ordered:
      - name: flaky
        run: test -e tried || { touch tried; exit 1; }; echo up; sleep 300
        ready: { log: up }
        restart: on-failure
  `);
  expect((await box.run(['up', '--', 'true'])).code).toBe(0);
});

test('a group stops in order and starts again as a whole, and its neighbours run on', async () => {
  const box = project(`
    ordered:
      - ${member('outside')}
      - { name: app, restart: on-failure, ordered: [${member('a')}, ${member('b')}, ${member('c')}] }
  `);
  const run = await box.start().ready();
  process.kill(await box.pidIn('b.pid'), 'SIGKILL');
  await expect
    .poll(() => box.lines('log').slice(4))
    .toEqual(['c SIGTERM', 'c exit', 'a SIGTERM', 'a exit', 'a start', 'b start', 'c start']);
  expect((await run.stop()).code).toBe(0);
});

test.each([
  ['run', 0],
  ['task', 143],
])('a stop cancels the pending restart of a %s', async (kind, code) => {
  const box = project(`${kind}: ${COUNT} exit 3\nrestart: { delay: 1h }`);
  const run = await box.start().sees('restarting main in');
  expect([(await run.stop()).code, box.lines('runs').length]).toEqual([code, 1]);
});

test('a service that fails its liveness probe is stopped, and fails the run', async () => {
  const box = project(member('a', '', 'live: { file: well, interval: 10ms, failures: 2 }'), { well: '' });
  const run = await box.start().ready();
  await box.shell('rm well').done;
  const { code, stderr } = await run.done;
  expect(stderr).toContain('the run failed: a failed its liveness probe, 2 of 2 times (file well: no such file');
  expect([code, box.lines('log')]).toEqual([1, ['a start', 'a SIGTERM', 'a exit']]);
});

test('liveness is not probed before readiness, and with restart its failure is a new start', async () => {
  const box = project(`
    run: ${COUNT} echo booting; ${until('go')}; echo up; sleep 300
    ready: { log: up }
    live: { exec: "test -e go || touch early; test $(wc -l < runs) = 2 && touch well", interval: 1ms, failures: 1 }
    restart: on-failure
  `);
  const run = await box.start().sees('booting');
  box.write('go');
  await expect.poll(() => box.exists('well')).toBe(true);
  expect([(await run.stop()).code, box.exists('early'), box.survivors()]).toEqual([0, false, []]);
});

test.skipIf(portableLacks('end thousands of commands quickly'))(
  '5,000 restarts, with probes, leave heap and descriptors level',
  { timeout: 300_000 },
  async () => {
    const box = project(`
    parallel:
      - name: flapping
        run: [echo, run]
        restart: { on: always, delay: 0, limit: 1000000, window: 1s }
      - name: probed
        run: sleep 300
        live: [{ file: ., interval: 1ms }, { exec: "true", interval: 20ms, attemptTimeout: 1m }]
  `);
    const run = box.start(['up', '--raw'], WITH_VITALS);
    const after = async (runs) => {
      await expect.poll(() => run.stdout.length / 4, { timeout: 280_000, interval: 100 }).toBeGreaterThan(runs);
      return vitals(box, run);
    };
    const [early, late] = [await after(1000), await after(5000)];
    expect(late.heapMiB - early.heapMiB).toBeLessThan(1);
    expect(late.descriptors - early.descriptors).toBeLessThan(10);
    expect((await run.stop()).stderr).not.toContain('Warning');
  },
);
