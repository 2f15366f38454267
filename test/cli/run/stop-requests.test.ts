import { constants } from 'node:os';
import { expect, test } from 'vitest';
import { member } from '../../support/manifests.ts';
import { project } from '../../support/sandbox.ts';

test.each(['SIGALRM', 'SIGVTALRM', 'SIGXCPU', 'SIGIO', 'SIGPWR'])('%s stops the tree in order', async (signal) => {
  const box = project(member('a'));
  const run = await box.start().ready();
  expect(await run.stop(signal)).toMatchObject({
    code: 128 + constants.signals[signal],
    stderr: expect.stringContaining(`jann received ${signal}`),
  });
  expect(box.lines('log')).toEqual(['a start', 'a SIGTERM', 'a exit']);
});
