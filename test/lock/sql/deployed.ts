import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { mysqlTableOptions } from '../../../src/lock/sql/mysql.ts';
import { createTables } from '../../../src/lock/sql/schema.ts';
import { MYSQLD, PASSWORD } from '../../support/databases.ts';
import { claim, opened } from '../../support/locks.ts';
import { ROOT, sandbox } from '../../support/sandbox.ts';

export const claimAt = (url, certs?) => opened(url, certs).then((store) => store.lock(claim('k', 'a'), 60));
export const refusal = (text) => ({ permanent: true, message: expect.stringContaining(text) });

const EXACT_COLLATION = MYSQLD ? 'utf8mb4_0900_bin' : 'utf8mb4_nopad_bin';

const DIALECTS = {
  postgres: {
    tables: "SELECT tablename AS name FROM pg_tables WHERE schemaname = 'public'",
    addUser: (user) => `CREATE USER ${user} PASSWORD '${PASSWORD}'`,
    sessions:
      "SELECT count(*) AS n FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'jann'",
    tableOptions: '',
    collations: ['COLLATE "C"', 'COLLATE "und-x-icu"'],
  },
  mysql: {
    tables: 'SELECT table_name AS name FROM information_schema.tables WHERE table_schema = DATABASE()',
    addUser: (user) => `CREATE USER ${user} IDENTIFIED BY '${PASSWORD}'`,
    sessions: "SELECT count(*) AS n FROM information_schema.processlist WHERE db = DATABASE() AND user = 'jann'",
    tableOptions: mysqlTableOptions(EXACT_COLLATION),
    collations: [
      ...['latin1_swedish_ci', 'utf8mb3_general_ci', 'utf8mb3_bin', 'utf8mb4_unicode_ci', 'utf8mb4_bin', 'utf16_bin'],
      'binary',
    ].map((name) => `COLLATE \`${name}\``),
  },
};

/** What a database in production may be like: other users, other tables, and other sessions. */
export function worksAsDeployed(kind, server) {
  const dialect = DIALECTS[kind];
  const tablesIn = async ({ query }) => (await query(dialect.tables)).map(({ name }) => name).sort();
  const locketTable = (collation) => createTables()[0].replaceAll(/VARCHAR\(\d+\)/g, `$& ${collation}`);
  /** A new database, and a user of it who has no rights yet. */
  async function withStranger() {
    const database = await server.newDatabase();
    const user = `user_${database.name}`;
    await server.query(dialect.addUser(user));
    return { ...database, user, strangerUrl: database.url.replace('//jann:', `//${user}:`) };
  }

  test('reading creates no table', async () => {
    const database = await server.newDatabase();
    const store = await opened(database.url);
    expect({ one: await store.fetch('k'), all: await store.fetchAll('lock') }).toEqual({ one: undefined, all: [] });
    expect(await tablesIn(database)).toEqual([]);
    await claimAt(database.url);
    expect(await store.fetch('k')).toEqual(claim('k', 'a'));
  });

  test("a user who may only read sees the claims in locket's table, and is told what a claim lacks", async () => {
    const database = await withStranger();
    await database.query(createTables()[0]);
    await database.query("INSERT INTO locks VALUES ('theirs', 'go', '', 'lock', 7, 'id', 60)");
    await database.query(`GRANT SELECT ON ${kind === 'mysql' ? '*' : 'locks'} TO ${database.user}`);
    const get = await sandbox().run(['lock', 'get', 'theirs', '--json', '--store', database.strangerUrl]);
    expect(JSON.parse(get.stdout)).toMatchObject(claim('theirs', 'go'));
    await expect(claimAt(database.strangerUrl)).rejects.toMatchObject(
      refusal('may not create jann_lock_stamps, jann_lock_tokens'),
    );
    await claimAt(database.url);
    const reader = await opened(database.strangerUrl);
    if (kind === 'postgres') await database.query(`GRANT SELECT ON ALL TABLES IN SCHEMA public TO ${database.user}`);
    expect(await reader.fetch('theirs')).toEqual(claim('theirs', 'go'));
    await expect(reader.lock(claim('new', 'a'), 60)).rejects.toMatchObject(refusal('grant the rights'));
  });

  test('a user who may only use the two tables of 0.1.0 still takes locks, without a token and with a warning', async () => {
    const database = await withStranger();
    for (const sql of createTables(dialect.tableOptions).slice(0, 2)) await database.query(sql);
    for (const table of ['locks', 'jann_lock_stamps'])
      await database.query(`GRANT SELECT, INSERT, UPDATE, DELETE ON ${table} TO ${database.user}`);
    const job = ['--store', database.strangerUrl, '--hold', '1m', '--', 'sh', '-c', 'echo "${JANN_LOCK_TOKEN-none}"'];
    expect(await sandbox().run(['lock', 'run', 'k', ...job])).toMatchObject({
      code: 0,
      stdout: 'none\n',
      stderr: expect.stringContaining('gives no fencing tokens'),
    });
  });

  test("the documented DDL is the code's, and is all that a user needs who may not create tables", async () => {
    const page = readFileSync(join(ROOT, 'docs/reference/databases.md'), 'utf8');
    const statements = new RegExp(`file=${kind}.sql\n([^\`]*);\n`)
      .exec(page)[1]
      .replaceAll('utf8mb4_nopad_bin', EXACT_COLLATION)
      .split(';');
    const squeezed = (sql) => sql.replace(/\s+/g, ' ').trim();
    expect(statements.map(squeezed).filter((sql) => !sql.startsWith('GRANT'))).toEqual(
      createTables(dialect.tableOptions).map(squeezed),
    );
    const database = await withStranger();
    // MySQL cannot roll back the one table that this user could create.
    if (kind === 'mysql')
      for (const right of ['SELECT ON *', 'CREATE ON locks'])
        await database.query(`GRANT ${right} TO ${database.user}`);
    await expect(claimAt(database.strangerUrl)).rejects.toMatchObject(refusal('docs/reference/databases.md'));
    expect(await tablesIn(database)).toEqual([]);

    for (const sql of statements) await database.query(sql.replace(/TO jann$/, `TO ${database.user}`));
    const store = await opened(database.strangerUrl);
    expect({ won: await store.lock(claim('k', 'a'), 60), release: await store.release('k', 'a') }).toEqual({
      won: true,
      release: 'released',
    });
  });

  test.each([
    ['other columns', 'CREATE TABLE locks (id INT PRIMARY KEY, path TEXT)', 'it has no column owner, value'],
    ['no key', createTables()[0].replace('PRIMARY KEY', ''), 'path is not its key'],
  ])('a table called locks with %s is left alone', async (_, definition, flaw) => {
    const database = await server.newDatabase();
    await database.query(definition);
    await expect(claimAt(database.url)).rejects.toMatchObject(refusal(flaw));
    await expect((await opened(database.url)).fetch('k')).rejects.toMatchObject(refusal('a database of its own'));
    expect(await tablesIn(database)).toEqual(['locks']);
  });

  test.each(dialect.collations)("locket's table may have %s", async (collation) => {
    const { url, query } = await server.newDatabase();
    await query(locketTable(collation));
    await query("INSERT INTO locks VALUES ('CLÉ', '', '', 'lock', 1, 'id', 1)");
    const [store, ours] = [await opened(url), claim('clé', 'a', { value: 'été', type: 'presence' })];
    expect({
      won: await store.lock(ours, 60),
      renewed: await store.lock(ours, 60),
      rival: await store.lock({ ...ours, owner: 'A' }, 60),
      listed: await store.fetchAll('presence'),
      otherKey: await store.fetch('Clé'),
      releaseOfOtherKey: await store.release('Clé', 'a'),
      swept: (await store.sweep()).held,
      release: await store.release('clé', 'a'),
    }).toEqual({
      won: true,
      renewed: true,
      rival: false,
      listed: [ours],
      otherKey: undefined,
      releaseOfOtherKey: 'not-found',
      swept: { lock: 0, presence: 1 },
      release: 'released',
    });
  });

  test('calls that are given up on a blocked row use few connections, and the server ends them', async () => {
    const { url, name, query } = await server.newDatabase();
    const store = await opened(url);
    await store.lock(claim('k', 'a'), 60);
    const blocker = await server.connect(name);
    onTestFinished(blocker.close);
    for (const sql of ['BEGIN', 'SELECT 1 FROM locks FOR UPDATE']) await blocker.query(sql);
    const sessions = async () => Number((await query(dialect.sessions))[0].n);
    for (let round = 0; round < 3; round++) {
      const calls = Array.from({ length: 10 }, () => store.lock(claim('k', 'a'), 60, AbortSignal.timeout(250)));
      expect(new Set((await Promise.allSettled(calls)).map(({ status }) => status))).toEqual(new Set(['rejected']));
    }
    expect(await sessions()).toBeLessThanOrEqual(10);
    await expect.poll(sessions, { timeout: 10_000 }).toBe(0);
    await expect(store.lock(claim('k', 'a'), 60)).rejects.toMatchObject({
      permanent: false,
      message: expect.stringContaining('another session keeps a lock'),
    });
    await blocker.query('COMMIT');
    expect(await store.lock(claim('k', 'a'), 60)).toBe(true);
  });

  if (kind !== 'mysql') return;

  test('a claim on another spelling of the key is named, and ends the wait', async () => {
    const { url, query } = await server.newDatabase();
    await query(locketTable('COLLATE latin1_swedish_ci'));
    const store = await opened(url);
    await store.lock(claim('Job', 'a'), 60);
    expect(await sandbox().jann(`lock claim job --store ${url}`)).toMatchObject({
      code: 75,
      stderr: expect.stringContaining('a holds it as "Job"'),
    });
  });

  test('text that a table cannot hold is refused, with the way out', async () => {
    const { url, query } = await server.newDatabase();
    await query(locketTable('COLLATE latin1_swedish_ci'));
    const store = await opened(url);
    for (const unfit of [claim('鍵', 'a'), claim('k', 'a', { value: '鍵' })])
      await expect(store.lock(unfit, 60)).rejects.toMatchObject(refusal('character set cannot hold'));
  });

  test('a read-only server can be read, and is named to a claimant', async () => {
    const { url } = await server.newDatabase();
    const holder = await opened(url);
    await holder.lock(claim('k', 'a'), 60);
    await server.query('SET GLOBAL read_only = 1');
    onTestFinished(() => server.query('SET GLOBAL read_only = 0'));
    expect(await (await opened(url)).fetch('k')).toEqual(claim('k', 'a'));
    for (const store of [holder, await opened(url)])
      await expect(store.lock(claim('k', 'a'), 60)).rejects.toMatchObject(refusal('read-only replica'));
  });

  // MySQL wants the password itself at a user's first login, and later ones are answered from its cache.
  test('a first login works over the Unix socket', async () => {
    const { user, name, socket, strangerUrl } = await withStranger();
    await server.query(`GRANT ALL ON ${name}.* TO ${user}`);
    expect(await claimAt(`${strangerUrl}?socket=${socket}`)).toBe(true);
  });

  test.runIf(MYSQLD)('a first login in plain text is refused for good, with the way out', async () => {
    const { strangerUrl } = await withStranger();
    await expect(claimAt(`${strangerUrl}?ssl-mode=DISABLED`)).rejects.toMatchObject(refusal('use TLS or'));
  });

  test.skipIf(MYSQLD)('a method of login that the driver lacks is refused for good', async () => {
    const { user, strangerUrl } = await withStranger();
    await server.query("INSTALL SONAME 'auth_ed25519'");
    await server.query(`ALTER USER ${user} IDENTIFIED VIA ed25519 USING PASSWORD('${PASSWORD}')`);
    await expect(claimAt(strangerUrl)).rejects.toMatchObject(refusal('ed25519'));
  });

  test('ssl-mode is honoured', async () => {
    const { user, name, strangerUrl: url } = await withStranger();
    await server.query(`GRANT ALL ON ${name}.* TO ${user}`);
    await server.query(`ALTER USER ${user} REQUIRE SSL`);
    const ca = `ssl-ca=${server.dir}/ca.crt`;
    for (const parameters of ['', 'ssl-mode=preferred', 'ssl-mode=REQUIRED', `ssl-mode=VERIFY_IDENTITY&${ca}`])
      expect(await claimAt(`${url}?${parameters}`), parameters).toBe(true);
    await expect(claimAt(`${url}?ssl-mode=DISABLED`)).rejects.toMatchObject(refusal('Access denied'));
    await expect(claimAt(`${url}?ssl-mode=VERIFY_CA`)).rejects.toMatchObject(refusal('not signed'));
  });
}
