import { expect, test } from 'vitest';
import { lacks } from '../../../support/programs.ts';
import { sandbox } from '../../../support/sandbox.ts';
import { inTmux } from '../../../support/tmux.ts';

test.each([
  ['start web', ['web']],
  ['start -m web=1', ['web']],
  ['start web -m all=1', ['web']],
  ['start -m all=1,release=0', ['web']],
  ['start web release', ['release', 'web']],
  ['start -m web=1,release=1', ['release', 'web']],
  ['start all', ['release', 'web']],
  ['start -m all=1', ['release', 'web']],
  ['up web', ['release', 'web']],
])('`jann %s` runs %j, from a Procfile.dev too', async (line, ran) => {
  const box = sandbox({ 'Procfile.dev': 'release: echo release >> ran\nweb: echo web >> ran' });
  await box.jann(line);
  expect(box.lines('ran')).toEqual(ran);
});

test('a second start of a stopped entry says how to start it in the tree that is running', async () => {
  const box = sandbox({ 'app/Procfile': 'web: sleep 300\nworker: sleep 300', 'app/Procfile.dev': 'other: false' });
  expect(await box.jann('start -d app --detach --instance one')).toMatchObject({ code: 0, stdout: 'one\n' });
  await box.jann('stop worker -f app');
  const second = await box.start(['start', 'worker', '-d', 'app']).sees('already running');
  const { stdout } = await box.shell(/`(jann restart .*?)`/.exec(second.stdout)[1].concat(' 2>&1')).done;
  expect(stdout).toBe('jann: worker is ready\n');
});

test.skipIf(lacks('tmux'))('on a terminal, start forces colour only with -c, and has a dashboard', async () => {
  const box = sandbox({ Procfile: 'job: echo "[$FORCE_COLOR$CLICOLOR_FORCE]" >> seen\nweb: sleep 300' });
  const terminal = inTmux(box);
  terminal.enter('jann start job; jann start job -c; clear; jann start web --ui; echo "code $?"');
  await terminal.sees(/web\.1 +ready/);
  expect(box.lines('seen')).toEqual(['[]', '[11]']);
  terminal.press('q');
  await terminal.sees('code 0');
});

test("beside another tool's file and no Procfile, it says what to type instead", async () => {
  const box = sandbox({ 'supervisord.conf': '[program:web]\ncommand=true\n' });
  expect(await box.run(['start', 'web'])).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/`jann up` runs supervisord.conf, and `jann restart NAME` starts/),
  });
});
