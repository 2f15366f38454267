import { closeSync, existsSync, statSync, utimesSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { keepLogFromExpiring, openDetachLog } from '../../../src/cli/run/detach-log.ts';
import { JANN, project, sandbox } from '../../support/sandbox.ts';

test('a new run removes logs that are a week old, but not that of a quiet run which goes on', async () => {
  const box = sandbox();
  vi.stubEnv('XDG_STATE_HOME', box.path('state'));
  vi.useFakeTimers({ toFake: ['setInterval'] });
  onTestFinished(() => void vi.useRealTimers().unstubAllEnvs());
  const newLog = (name) => {
    const { path, fd } = openDetachLog(box.path(`${name}/jann.yaml`), undefined);
    closeSync(fd);
    return path;
  };
  const [ended, quiet] = [newLog('ended'), newLog('quiet')];
  for (const path of [ended, quiet]) utimesSync(path, 0, 0);
  keepLogFromExpiring(quiet);
  vi.advanceTimersToNextTimer();
  while (statSync(quiet).mtimeMs === 0) await new Promise(setImmediate);
  newLog('next');
  expect({ ended: existsSync(ended), quiet: existsSync(quiet) }).toEqual({ ended: false, quiet: true });
});

test('a background jann that cannot be started is an ordinary error', async () => {
  const box = project('run: sleep 300', { 'moved.cjs': "process.execPath = '/no/such/node';" });
  expect(await box.spawn(process.execPath, ['-r', './moved.cjs', JANN, 'up', '-d']).done).toMatchObject({
    code: 1,
    stderr: 'jann: cannot start jann in the background: no such file or directory\n',
  });
});

test.each([
  ['start --detach release', 'all work is done'],
  ['start --detach', 'running in the background'],
  ['up --detach', 'all work is done'],
  ['up --detach -f leaves.yaml', 'running in the background'],
])('`%s` says "%s"', async (line, said) => {
  const box = project('task: "true"', {
    Procfile: 'release: true\nweb: sleep 300',
    'leaves.yaml': 'task: sleep 300 &',
  });
  expect(await box.jann(line)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining(`jann: ${said}`),
  });
});
