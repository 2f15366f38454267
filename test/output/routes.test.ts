import { expect, test } from 'vitest';
import { project } from '../support/sandbox.ts';

const BOTH = 'name: app\ntask: echo out; echo err >&2\n';
const membersLines = (text) => text.split('\n').filter((line) => /\b(out|err)$/.test(line));

test.each([
  ['labelled', ['app  | out'], ['app  | err']],
  ['raw', ['out'], ['err']],
  ['none', [], []],
  ['{ stderr: none }', ['app  | out'], []],
  ['{ stdout: raw-stderr, stderr: raw-stdout }', ['err'], ['out']],
])('print: %s', async (print, stdout, stderr) => {
  const run = await project(`${BOTH}print: ${print}`).run();
  expect({ stdout: membersLines(run.stdout), stderr: membersLines(run.stderr) }).toEqual({ stdout, stderr });
});

test('JSON output follows the routes too', async () => {
  const box = project(`${BOTH}print: { stdout: none, stderr: raw-stdout }`);
  const { stdout, stderr } = await box.jann('up --log-format json');
  expect(JSON.parse(stdout)).toMatchObject({ name: 'app', stream: 'stderr', text: 'err' });
  expect(stderr).not.toContain('"output"');
});

test('each stream has a file of its own, with its own rotation', async () => {
  const box = project(`
    task: seq 1000; seq 1000 >&2
    print: none
    logFile: { stdout: out.log, stderr: { path: err.log, maxSize: 100 }, maxSize: unlimited, keep: 1 }
  `);
  expect(await box.run()).toMatchObject({ code: 0, stdout: '' });
  expect(box.lines('out.log')).toHaveLength(1000);
  expect(box.read('err.log').length).toBeLessThanOrEqual(100);
  expect(['out.log.1', 'err.log.1', 'err.log.2'].filter(box.exists)).toEqual(['err.log.1']);
});

test('`jann logs` has what is not printed', async () => {
  const box = project('{ name: app, run: echo hidden; sleep 300, ready: { log: hidden }, print: none }');
  const run = await box.start().ready();
  expect((await box.jann('logs app')).stdout).toContain('hidden');
  expect(await run.stop()).toMatchObject({ code: 0, stdout: '' });
});

test('a file for both streams cannot go with one for a single stream', async () => {
  const { code, stderr } = await project(`${BOTH}logFile: { path: a, stderr: b }`).jann('check');
  expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining('"path" is for both streams') });
});

test('a log file is there when its member starts', async () => {
  expect(await project('{ task: test -f logs/err, logFile: { stderr: logs/err } }').run()).toMatchObject({ code: 0 });
});

test("a log file may be a descriptor that the caller gave, and never one of jann's own", async () => {
  const box = project(`${BOTH}logFile: { stdout: /dev/fd/3, stderr: /dev/fd/5 }`);
  const { stderr } = await box.shell('jann up 3> given').done;
  expect(box.read('given')).toBe('out\n');
  expect(stderr).toContain('jann was not started with descriptor 5 open');
});
