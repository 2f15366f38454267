import { expect, test } from 'vitest';
import { up } from '../harness.ts';

test('a scale goes on waiting while its set starts again after a need', async () => {
  const tree = await up(`
    parallel: [{ name: db, run: db }, { name: web, run: web, replicas: 1, needs: { db: { restart: true } } }]`);
  await tree.ask('stop', 'db');
  const scaling = await tree.ask('scale', 'web', 2);
  await tree.ask('restart', 'db');
  expect({ ...scaling, running: tree.running }).toEqual({ answer: 'done', running: ['db', 'web.1', 'web.2'] });
});

test("a start that another member's failure cuts short names that failure, with its code and last lines", async () => {
  const tree = await up(`
    parallel:
      - { name: db, run: db, autostart: false, ready: { log: up } }
      - { name: web, run: web, needs: db, autostart: false }
      - { name: other, run: other }`);
  const request = await tree.ask('restart', 'web');
  await tree.print('db', 'disk full');
  await tree.exit('db', 3);
  expect(request.answer).toEqual({
    exitCode: 3,
    message: expect.stringMatching(/^web was stopped before it was ready, because db exited with code 3/),
    lastLines: ['disk full'],
  });
});
