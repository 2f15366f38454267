import { expect, test } from 'vitest';
import { member } from '../support/manifests.ts';
import { project } from '../support/sandbox.ts';

const STACK = `
  parallel:
    - name: back
      parallel:
        - ${member('db', '', 'autostart: false')}
        - ${member('cache')}
    - ${member('admin', '', 'needs: db, autostart: false')}
`;

test('up NAME runs it and what it needs, whatever their autostart, and stops the dependant first', async () => {
  const box = project(STACK);
  const run = await box.start(['up', 'admin']).ready();
  expect((await run.stop()).code).toBe(0);
  expect(box.lines('log')).toEqual(['db start', 'admin start', 'admin SIGTERM', 'admin exit', 'db SIGTERM', 'db exit']);
});

test('a plain up shows dormant members as stopped, and restart starts one with what it needs', async () => {
  const box = project(STACK);
  await box.start().ready();
  expect(await box.members()).toMatchObject({ db: { state: 'stopped' }, admin: { state: 'stopped', needs: ['db'] } });
  expect((await box.jann('restart admin')).code).toBe(0);
  expect(box.lines('log')).toEqual(['cache start', 'db start', 'admin start']);
});

test.each([
  [false, 0],
  [true, 3],
])('skipping a member with essential: %s is exit %i, and says why', async (essential, exitCode) => {
  const { code, stdout, stderr } = await project(`
    parallel:
      - { name: build, task: exit 3, essential: false }
      - { name: docs, task: "true", needs: build, essential: ${essential} }
  `).run();
  expect(stdout + stderr).toContain('docs was skipped: it needs build, which exited with code 3');
  expect(code).toBe(exitCode);
});

test('with restart: true, a member starts again after the task that it needs has', async () => {
  const box = project(`
    parallel:
      - { name: build, task: echo built >> log }
      - ${member('web', '', 'needs: { build: { restart: true } }')}
  `);
  const run = await box.start().ready();
  await box.jann('restart build');
  await run.sees('build has started again; starting web again');
  await expect.poll(() => box.lines('log').slice(2)).toEqual(['built', 'web SIGTERM', 'web exit', 'web start']);
});
