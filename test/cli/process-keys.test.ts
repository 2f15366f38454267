import { expect, test } from 'vitest';
import { project } from '../support/sandbox.ts';

test('umask and mergeStreams apply to their member alone', async () => {
  const box = project(`
    ordered:
      - { name: own, task: umask >&2, umask: "027", mergeStreams: true }
      - { name: next, task: umask >&2 }
  `);
  const { stdout, stderr } = await box.shell('umask 002; jann up').done;
  expect(stdout).toMatch(/^own +\| 0027\n$/);
  expect(stderr).toMatch(/^next +\| 0002$/m);
});

test('with stop.group false, a worker is signalled only after its master has gone', async () => {
  const box = project('{ run: ./master, stop: { group: false }, ready: { log: working } }', {
    master: `#!/bin/sh
      trap 'kill -USR1 $!; until [ -s order ]; do sleep 0.01; done; exit' TERM
      ./worker & wait`,
    worker: `#!/bin/sh
      trap 'echo master >> order' USR1; trap 'echo jann >> order; exit' TERM
      echo working; while :; do sleep 0.01; done`,
  });
  expect(await (await box.start().ready()).stop()).toMatchObject({ code: 0 });
  expect(box.lines('order')).toEqual(['master', 'jann']);
});
