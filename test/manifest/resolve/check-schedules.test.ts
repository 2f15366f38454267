import { expect, test } from 'vitest';
import { loadManifestText } from '../../../src/manifest/load.ts';
import { select } from '../../../src/manifest/order/select.ts';

const problemsOf = (text) =>
  loadManifestText(text).then(
    () => [],
    ({ problems }) => problems.map(({ line, column, message }) => `${line}:${column} ${message}`),
  );

test.each([
  ['every 5m', { every: 300_000, overlap: 'skip', runOnStart: false }],
  ['"@every 1h30m"', { every: 5_400_000 }],
  ['"@daily"', { cron: '@daily' }],
  ['30  2 * * MON-FRI', { cron: '30 2 * * MON-FRI' }],
  ['{ cron: 0 0 29 2 *, timezone: Asia/Tokyo, overlap: queue }', { timezone: 'Asia/Tokyo', overlap: 'queue' }],
])('reads %s', async (written, schedule) => {
  expect((await loadManifestText(`task: x\nschedule: ${written}`)).root).toMatchObject({ schedule });
});

test.each([
  ['5m', '2:11 schedule: expected "every 5m", or a cron expression'],
  ['every 0s', '2:11 schedule: expected a duration of at least 1ms'],
  ['every day', '2:11 schedule: expected a duration'],
  ['0 0 * *', '2:11 schedule: expected a cron expression'],
  ['0 0 0 1 1 * 2020', '2:11 schedule: expected a cron expression'],
  ['"@reboot"', '2:11 schedule: a task with no schedule runs once at the start'],
  ['61 * * * *', '2:11 schedule: cannot read this cron expression: invalid value for minute: 61'],
  ['0 0 * * FRY', '2:11 schedule: cannot read this cron expression: "FRY" contains illegal characters'],
  ['*/5 * * * *', 'put quotes around a cron expression'],
  ['@daily', 'put quotes around a cron expression'],
  ['2:30 * * * *', '2:11 schedule: a cron expression has no ":"'],
  ['{ cron: 0 0 30 2 * }', '2:19 schedule.cron: there is no such date, so it would never run'],
  ['{ cron: "@daily", timezone: Mars/Base }', '2:39 schedule.timezone: there is no time zone "Mars/Base"'],
  ['{ cron: "@daily", every: 1h }', '2:11 schedule: expected exactly one of'],
  ['{ overlap: queue }', '2:11 schedule: expected exactly one of'],
])('refuses %s', async (written, problem) => {
  expect(await problemsOf(`task: x\nschedule: ${written}`)).toEqual([expect.stringContaining(problem)]);
});

test.each([
  'replicas: 2',
  'replicas: 0',
  'watch: src',
  'restart: always',
  'restart: { exitCodes: [0, 1] }',
  'endsRun: failure',
  'essential: true',
  'needs: { db: { restart: true } }',
])('refuses it beside %s', async (key) => {
  const text = `parallel:\n- { name: db, run: db }\n- name: job\n  task: x\n  schedule: every 1m\n  ${key}`;
  expect(await problemsOf(text)).toEqual([expect.stringContaining(`6:3 ${key.split(':')[0]}: `)]);
});

test.each([
  ['dynamic: { members: [{ name: g, ordered: [JOB] }] }', 'it would keep its slot'],
  ['parallel: [JOB, { name: web, run: web, needs: job }]', '"job" has a schedule, and nothing waits for such a task'],
  ['{ run: x, schedule: every 1m }', '"schedule" goes only with "task"'],
])('refuses %s', async (text, problem) => {
  const job = '{ name: job, task: x, schedule: every 1m }';
  expect(await problemsOf(text.replace('JOB', job))).toEqual([expect.stringContaining(problem)]);
});

test('warns that a zone does nothing for a period', async () => {
  const { warnings } = await loadManifestText('task: x\nschedule: { every: 1d, timezone: Asia/Tokyo }');
  expect(warnings).toMatchObject([{ line: 2, message: expect.stringContaining('counts from the epoch') }]);
});

test('`jann up NAME` leaves out a schedule that is only ordered before NAME', async () => {
  const { root } = await loadManifestText(
    'ordered: [{ name: db, run: x }, { name: job, task: x, schedule: every 1m }, { name: web, run: x }]',
  );
  const selected = (name) => select(root, new Set([name])).members.map((member) => member.name);
  expect({ web: selected('web'), job: selected('job') }).toEqual({ web: ['db', 'web'], job: ['db', 'job'] });
});
