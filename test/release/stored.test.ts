import { cpSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { databaseServer, lacksDatabase } from '../support/databases.ts';
import { freePort } from '../support/network.ts';
import { fixture, sandbox } from '../support/sandbox.ts';
import { RELEASES, readPinned } from './releases.ts';

const readStored = (release, name) => readFileSync(fixture(`${release}/${name}`), 'utf8');

/** A sandbox with a copy of what a release stored. */
function copyOfStored(release) {
  const box = sandbox();
  cpSync(fixture(release), box.dir, { recursive: true });
  return box;
}

/** The store has the release's claims, which keep others out, and which their owners can renew and release. */
async function expectWhole(box, release, storeFlags) {
  const { locks, presence, pool } = readPinned(release, 'stored.yaml');
  const jann = (...args) => box.run([...args, ...storeFlags]);
  const json = async (...args) => JSON.parse((await jann(...args, '--json')).stdout);

  expect(await json('lock', 'list')).toMatchObject(locks);
  const value = readStored(release, 'pool-presence.txt').trimEnd();
  expect(await json('lock', 'list', '--presence')).toMatchObject([{ ...presence, value }]);
  expect(await json('capacity')).toMatchObject({ hosts: [pool] });

  const [kept, { key, owner }] = locks;
  expect(await jann('lock', 'claim', key, '--owner', 'newcomer')).toMatchObject({ code: 75 });
  expect(await jann('lock', 'claim', key, '--owner', owner, '--ttl', '1h')).toMatchObject({ code: 0 });
  expect(await json('lock', 'release', key, '--owner', owner)).toMatchObject({ outcome: 'released' });
  expect(await jann('lock', 'claim', key, '--owner', 'newcomer', '--ttl', '1h')).toMatchObject({ code: 0 });
  expect(await json('lock', 'list')).toMatchObject([kept, { key, owner: 'newcomer' }]);
}

test.each(RELEASES)('an SQLite store of %s opens whole', async (release) => {
  await expectWhole(copyOfStored(release), release, ['--store', 'sqlite:locks.db']);
});

for (const kind of ['postgres', 'mysql']) {
  describe.skipIf(lacksDatabase(kind))(kind, () => {
    const server = databaseServer(kind);

    test.each(RELEASES)('the tables of %s open whole', async (release) => {
      const database = await server.newDatabase();
      const statements = readStored(release, `${kind}.sql`).split(';\n').filter(Boolean);
      for (const sql of statements) await database.query(sql);
      const { lapsedKey } = readPinned(release, 'stored.yaml');
      expect(await database.query('SELECT path FROM locks')).toContainEqual({ path: lapsedKey });
      await expectWhole(sandbox(), release, ['--store', database.url]);
    });
  });
}

describe.each(RELEASES)('the certificates of %s', (release) => {
  test('pass jann certs check', async () => {
    const { code, stdout } = await copyOfStored(release).jann('certs check certs --host localhost,127.0.0.1');
    expect(code).toBe(0);
    for (const name of ['ca', 'server', 'client', 'standby']) expect(stdout).toContain(`certs/${name}.crt`);
  });

  test('secure a locket server, for their own clients and for one that is issued now', async () => {
    const box = copyOfStored(release);
    const address = `127.0.0.1:${await freePort()}`;
    const server = box.start(`locket serve --listen ${address} --certs certs --store sqlite:locks.db`.split(' '));
    expect(await box.jann('certs issue newcomer --ca certs')).toMatchObject({ code: 0 });
    await server.sees(address);

    const { locks } = readPinned(release, 'stored.yaml');
    const pairs = ['standby', 'newcomer'].map((name) => `--cert certs/${name}.crt --key certs/${name}.key`);
    for (const flags of ['--certs certs', ...pairs.map((pair) => `--ca certs/ca.crt ${pair}`)]) {
      const listed = await box.jann(`lock list --json --store locket://${address} ${flags}`);
      expect(listed, flags).toMatchObject({ code: 0 });
      expect(JSON.parse(listed.stdout), flags).toMatchObject(locks);
    }
    expect(await server.stop()).toMatchObject({ code: 0 });
  });
});
