import { describe, expect, test } from 'vitest';
import { databaseServer, lacksDatabase } from '../support/databases.ts';
import { example } from '../support/sandbox.ts';

describe.skipIf(lacksDatabase('postgres'))('the shared queue', () => {
  const server = databaseServer('postgres');

  test('has commands in its comment that work', async () => {
    const box = example('shared-queue');
    const commands = box.read('jann.yaml').match(/(?<=^# {3}).*/gm);
    const env = { DATABASE_URL: (await server.newDatabase()).url };
    const { code, stdout } = await box.shell(`set -e\n${commands.join('\n')}`, { env }).done;
    expect({
      code,
      summed: stdout.match(/(?<=^[0-9a-f]{64} {2}).*/gm)?.sort(),
      finished: stdout.match(/ files +finished /g)?.length,
    }).toEqual({ code: 0, summed: ['/bin/cat', '/bin/ls', '/bin/sh'], finished: 3 });
    expect(stdout).toContain('queue files: 2 hosts, 0 waiting');
    await expect.poll(box.survivors).toEqual([]);
  });
});
