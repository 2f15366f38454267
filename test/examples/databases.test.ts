import { expect, test } from 'vitest';
import { lacks, SERVER_PATH } from '../support/programs.ts';
import { copyOfJann, example } from '../support/sandbox.ts';

const NOBODY = { uid: 65_534, gid: 65_534 };

test.skipIf(lacks('postgres', 'initdb', 'psql', 'redis-server'))(
  'real PostgreSQL and Redis serve a command',
  async () => {
    const box = example('databases');
    const args = [copyOfJann(box), 'up', '--', './smoke-test.sh'];
    const options = { env: { PATH: SERVER_PATH, HOME: box.dir }, ...(process.getuid() === 0 && NOBODY) };
    for (const orders of [1, 2]) {
      const { code, stdout, stderr } = await box.spawn(process.execPath, args, options).done;
      expect(stdout).toMatch(new RegExp(`^${orders} in PostgreSQL\n(.*\n)*1 in Redis$`, 'm'));
      expect(stderr).toContain('database system is shut down');
      expect([code, box.survivors()]).toEqual([0, []]);
    }
  },
);
