import { copyFileSync, readFileSync } from 'node:fs';
import Sqlite from 'libsql';
import { expect, onTestFinished, test, vi } from 'vitest';
import { claim, opened } from '../../support/locks.ts';
import { fixture, sandbox } from '../../support/sandbox.ts';
import { conformsToTheContract } from '../conformance.ts';
import { neverOverlaps } from '../faults.ts';
import { fencesItsHolders } from '../fencing.ts';

function file() {
  const box = sandbox();
  const path = box.path('deep/locks.db');
  const execute = (sql) => {
    const database = new Sqlite(path);
    database.exec(sql);
    return database;
  };
  return { box, path, execute, connect: () => opened(`sqlite:${path}`) };
}

conformsToTheContract(async () => file().connect);
fencesItsHolders(async () => file().connect);
neverOverlaps(async (box) => ({
  url: `sqlite:${box.path('locks.db')}`,
  // A process frozen in the middle of a write locks the others out until it thaws, which is a documented limit.
  async betweenWrites(act) {
    const database = new Sqlite(box.path('locks.db'), { timeout: 20_000 });
    database.exec('BEGIN IMMEDIATE');
    await act();
    database.exec('ROLLBACK');
  },
}));

test('of processes that create the file at the same moment, one wins', async () => {
  const box = sandbox();
  const runs = await Promise.all(Array.from({ length: 6 }, () => box.run(['lock', 'claim', 'k', '--ttl', '1h'])));
  expect(runs.map(({ code }) => code).sort()).toEqual([0, 75, 75, 75, 75, 75]);
  expect(box.exists('state/jann/locks.db')).toBe(true);
});

test.each([1, -1])('a jump of the wall clock (%i day) changes nothing', async (days) => {
  const { connect, execute } = file();
  await (await connect()).lock(claim('k', 'a'), 60);
  execute(`UPDATE jann_lock_stamps SET wall_ms = wall_ms - ${days * 86_400_000}`).close();
  const other = await connect();
  expect({ won: await other.lock(claim('k', 'b'), 60), owner: (await other.fetch('k')).owner }).toEqual({
    won: false,
    owner: 'a',
  });
});

test("after a reboot a claim is watched for its whole TTL, whatever the last boot's clock said", async () => {
  const { connect, execute } = file();
  await (await connect()).lock(claim('k', 'a'), 1);
  execute("UPDATE jann_lock_stamps SET clock_id = 'another boot', clock_ms = -1e9").close();
  const store = await connect();
  const began = performance.now();
  await expect.poll(() => store.lock(claim('k', 'b'), 60)).toBe(true);
  expect(performance.now() - began).toBeGreaterThanOrEqual(1000);
});

test('among very many keys, a call about another does not restart the watch on a claim that has run out', async () => {
  const { connect, execute } = file();
  const store = await connect();
  await store.lock(claim('k', 'a'), 3600);
  execute(`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 10000)
    INSERT INTO locks (path, owner, type, ttl) SELECT i, 'a', 'lock', 86400 FROM n`).close();
  expect((await store.fetchAll('lock')).length).toBe(10_001);
  const later = performance.now() + 3_601_000;
  const clock = vi.spyOn(performance, 'now').mockReturnValue(later);
  onTestFinished(() => clock.mockRestore());
  await store.fetch('another');
  expect(await store.lock(claim('k', 'b'), 60)).toBe(true);
});

test("another's open transaction is waited for without blocking, and can be given up on", async () => {
  const { connect, execute } = file();
  const store = await connect();
  await store.release('k', 'a');
  const other = execute('BEGIN IMMEDIATE');
  await expect(store.lock(claim('k', 'a'), 60, AbortSignal.timeout(50))).rejects.toThrow('aborted');
  const waiting = store.lock(claim('k', 'a'), 60);
  other.exec('ROLLBACK');
  expect(await waiting).toBe(true);
  expect((await (await connect()).fetch('k')).owner, 'the claim is committed').toBe('a');
});

test('a holder follows its file when that is deleted and made again', async () => {
  const { box, connect } = file();
  const holder = await connect();
  await holder.lock(claim('k', 'a'), 60);
  await box.shell('rm -r deep').done;
  await (await connect()).lock(claim('k', 'b'), 60);
  expect(await holder.lock(claim('k', 'a'), 60)).toBe(false);
});

test.each(['lock get k', 'lock list', 'capacity'])('jann %s creates no store, and changes none', async (command) => {
  const { box, path } = file();
  const read = () => box.run([...command.split(' '), '--store', `sqlite:${path}`]);
  expect((await read()).stderr).not.toContain('cannot');
  expect(box.exists('deep')).toBe(false);
  box.write('deep/locks.db');
  copyFileSync(fixture('locks-format-1.db'), path);
  expect((await read()).stderr).not.toContain('cannot');
  expect(readFileSync(path).equals(readFileSync(fixture('locks-format-1.db')))).toBe(true);
});

test('a store can be read by a user who may not write to it', async () => {
  const { box, path } = file();
  const store = ['--store', `sqlite:${path}`];
  await box.run(['lock', 'claim', 'k', '--owner', 'a', '--ttl', '1h', ...store]);
  await box.shell('chmod a-w deep deep/*').done;
  const withoutPrivilege = process.getuid() === 0 ? 'setpriv --bounding-set=-dac_override' : '';
  const { stdout, stderr } = await box.shell(`${withoutPrivilege} jann lock list ${store.join(' ')}; chmod u+w deep`)
    .done;
  expect({ stdout, stderr }).toEqual({ stdout: expect.stringMatching(/^k +lock +a/m), stderr: '' });
});

test('a database of format 1 opens whole', async () => {
  const { box, path, connect } = file();
  box.write('deep/locks.db');
  copyFileSync(fixture('locks-format-1.db'), path);
  const store = await connect();
  expect(await store.fetchAll('lock')).toEqual([claim('café', 'host-1', { value: 'v1' })]);
  expect(await store.fetchAll('presence')).toEqual([claim('cell', 'host-2', { type: 'presence' })]);
  expect({
    wonByOther: await store.lock(claim('café', 'b'), 1),
    wonByOwner: await store.lock(claim('café', 'host-1'), 1),
  }).toEqual({ wonByOther: false, wonByOwner: true });
});

test.each([
  ['PRAGMA application_id = 1784770158; PRAGMA user_version = 2', 'it has format 2, and this jann reads up to 1'],
  ['CREATE TABLE orders (id)', "it is another program's database"],
  [undefined, 'file is not a database'],
])('a file made with %j is refused', async (sql, message) => {
  const { box, connect, execute } = file();
  box.write('deep/locks.db', sql ? '' : 'just some text, and enough of it to look like the header of a file');
  if (sql) execute(sql).close();
  const before = box.read('deep/locks.db');
  await expect((await connect()).fetch('k')).rejects.toMatchObject({
    permanent: true,
    message: expect.stringContaining(message),
  });
  expect(box.read('deep/locks.db')).toBe(before);
});
