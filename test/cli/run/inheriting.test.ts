import { describe, expect, test } from 'vitest';
import { lacks, lacksRoot } from '../../support/programs.ts';
import { copyOfJann, sandbox } from '../../support/sandbox.ts';

describe.each([
  ['with koffi', ['koffi', '@koromix']],
  ['without koffi', []],
])('%s, the command after -- inherits', (_, packages) => {
  /** Runs `script`, in which $JANN is a copy that any user can run, and $HERE the sandbox. */
  const shell = (box, script) =>
    box.shell(script, { env: { JANN: `${process.execPath} ${copyOfJann(box, packages)}`, HERE: box.dir } }).done;

  test('a descriptor above the limit on open files', async () => {
    const box = sandbox({ 'jann.yaml': 'run: sleep 60', text: 'inherited' });
    const result = await shell(box, 'exec 200<text; ulimit -n 128; $JANN up -- cat /dev/fd/200');
    expect(result).toMatchObject({ code: 0, stdout: 'inherited' });
  });

  test('a directory that has been renamed since jann started', async () => {
    const box = sandbox({ 'jann.yaml': 'task: mv old new', 'old/say': '#!/bin/sh\npwd -P' });
    const result = await shell(box, 'cd old; $JANN up -f ../jann.yaml -- ./say');
    expect(result).toMatchObject({ code: 0, stdout: `${box.dir}/new\n` });
  });

  test.each(['up -f $HERE/jann.yaml', 'up --init', 'run'])('a deleted directory: %s', async (words) => {
    const box = sandbox({
      'jann.yaml': 'parallel: [{ name: a, task: "false", essential: false }, { name: b, run: sleep 60 }]',
    });
    const result = await shell(box, `mkdir gone; cd gone; rmdir ../gone; $JANN ${words} -- readlink /proc/self/cwd`);
    expect(result).toMatchObject({ code: 0, stdout: `${box.dir}/gone (deleted)\n` });
  });

  test.skipIf(lacksRoot() || lacks('setpriv'))('a directory that its user may not enter', async () => {
    const box = sandbox();
    const asNobody = 'setpriv --reuid 65534 --regid 65534 --clear-groups';
    const result = await shell(
      box,
      `mkdir -m 700 shut; cd shut; ${asNobody} $JANN up --init -- readlink /proc/self/cwd`,
    );
    expect(result).toMatchObject({ code: 0, stdout: `${box.dir}/shut\n` });
  });
});

test('in a deleted directory a lock can be taken, and a relative path is an ordinary error', async () => {
  const box = sandbox();
  const inDeleted = (line) => box.shell(`mkdir gone; cd gone; rmdir ../gone; ${line}`).done;
  expect(await inDeleted('jann lock run k -- echo held')).toMatchObject({ code: 0, stdout: 'held\n' });
  expect(await inDeleted('jann up -f a.yaml')).toMatchObject({ code: 2, stderr: expect.stringContaining('a.yaml') });
});
