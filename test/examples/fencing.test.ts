import { describe, expect, test } from 'vitest';
import { databaseServer, lacksDatabase } from '../support/databases.ts';
import { commandOf, isAlive, killQuietly, stateOf } from '../support/processes.ts';
import { lacks } from '../support/programs.ts';
import { example } from '../support/sandbox.ts';

/** Suspends every process in `box`, as a pause of its machine would. */
async function freeze(box) {
  const running = () => box.pids().filter((pid) => stateOf(pid) !== 'T');
  await expect.poll(() => running().map((pid) => killQuietly(pid, 'SIGSTOP') ?? commandOf(pid))).toEqual([]);
}

describe.skipIf(lacksDatabase('postgres') || lacks('psql'))('with PostgreSQL', () => {
  const server = databaseServer('postgres');

  test('a writer that was frozen along with its jann and its guardian is refused', async () => {
    const { url, query } = await server.newDatabase();
    const [paused, other] = [example('fencing'), example('fencing')];
    const up = (box) => box.start(['up'], { env: { DATABASE_URL: url } });
    const first = await up(paused).sees('wrote with token 1');
    await freeze(paused);
    const supervisors = [first.pid, ...paused.guardians()];
    expect(supervisors.length, 'jann and its guardian').toBeGreaterThan(1);
    const second = await up(other).sees('wrote with token 2');

    // The member wakes first, so that nothing but the database can stop it.
    const member = paused.pids().filter((pid) => commandOf(pid).includes('writer.sh'));
    expect(member).not.toEqual([]);
    for (const pid of paused.pids()) if (!supervisors.includes(pid)) killQuietly(pid, 'SIGCONT');
    await expect.poll(() => member.filter(isAlive)).toEqual([]);
    for (const pid of supervisors) killQuietly(pid, 'SIGCONT');
    const { code, stdout, stderr } = await first.done;
    expect({ code, output: stdout + stderr }).toEqual({
      code: 75,
      output: expect.stringContaining('stale fencing token 1'),
    });

    const tokens = (await query('SELECT token FROM ledger ORDER BY id')).map(({ token }) => token);
    expect(tokens.join('')).toMatch(/^1+2+$/);
    expect((await second.stop()).code).toBe(0);
  });
});
