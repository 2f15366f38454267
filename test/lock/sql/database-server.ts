import { describe, expect, onTestFinished, test } from 'vitest';
import { openStore } from '../../../src/index.ts';
import { createTables } from '../../../src/lock/sql/schema.ts';
import { databaseServer, lacksDatabase } from '../../support/databases.ts';
import { claim, faultyLink, locketServer, opened } from '../../support/locks.ts';
import { member } from '../../support/manifests.ts';
import { lacks } from '../../support/programs.ts';
import { project, sandbox } from '../../support/sandbox.ts';
import { conformsToTheContract } from '../conformance.ts';
import { neverOverlaps } from '../faults.ts';
import { fencesItsHolders } from '../fencing.ts';
import { worksAsDeployed } from './deployed.ts';
import { worksAsPostgresIsDeployed } from './deployed-postgres.ts';

/** All that PostgreSQL and MariaDB must do alike. Each has a test file of its own, so that they run side by side. */
export function describeDatabaseServer(kind) {
  describe.skipIf(lacksDatabase(kind))(kind, () => {
    const server = databaseServer(kind);
    const restart = () => server.stop().then(server.start);
    const failureOf = (url, certs?) =>
      opened(url, certs)
        .then((store) => store.fetch('k'))
        .catch((error) => error);

    const fresh = async () => {
      const { url } = await server.newDatabase();
      return () => opened(url);
    };
    conformsToTheContract(fresh);
    fencesItsHolders(fresh);
    neverOverlaps(async () => ({ url: (await server.newDatabase()).url, restart }));
    describe('as deployed', () => {
      worksAsDeployed(kind, server);
      if (kind === 'postgres') worksAsPostgresIsDeployed(server);
    });

    test("a jump of the database's clock gives no second holder", async () => {
      const { url, query } = await server.newDatabase();
      await (await opened(url)).lock(claim('k', 'a'), 60);
      await query('UPDATE jann_lock_stamps SET wall_ms = wall_ms - 86400000');
      expect(await (await opened(url)).lock(claim('k', 'b'), 60)).toBe(false);
    });

    test('a one-shot claim takes a lock that has lapsed, although it will not wait for a busy one', async () => {
      const { url } = await server.newDatabase();
      const jann = (...args) => sandbox().run(['lock', ...args, '--store', url]);
      await jann('claim', 'k', '--ttl', '1');
      await expect.poll(async () => (await jann('get', 'k')).code).toBe(1);
      expect(await jann('claim', 'k', '--wait', '0')).toMatchObject({
        code: 0,
        stderr: expect.stringContaining('has lapsed'),
      });
    });

    test('lock run says at once why a long-dead claim holds it up, and a finished hold does not', async () => {
      const { url, query } = await server.newDatabase();
      const box = sandbox();
      const job = (key) => box.start(['lock', 'run', key, '--store', url, '--wait', '0', '--hold', '1h', '--', 'true']);
      await (await opened(url)).acquire(claim('dead', 'a'), { ttlSeconds: 3600, leaseSeconds: 3600 });
      expect(await job('held').done).toMatchObject({ code: 0 });
      expect(await job('held').done).toMatchObject({ code: 75 });
      await query('UPDATE jann_lock_stamps SET wall_ms = wall_ms - 86400000');
      expect(await job('held').done).toMatchObject({ code: 0, stderr: '' });
      await job('dead').sees('has lapsed but must be watched for its TTL');
    });

    test("it shares a table that locket made, and keeps its columns' meaning", async () => {
      const { url, query } = await server.newDatabase();
      await query(createTables()[0]);
      await query(
        "INSERT INTO locks VALUES ('theirs', 'go', 'v', 'presence', 7, 'id', 1), ('free', '', '', '', 3, '', 0)",
      );
      const store = await opened(url);
      expect(await store.fetchAll('presence')).toEqual([claim('theirs', 'go', { value: 'v', type: 'presence' })]);
      const row = async () =>
        (await store.lock(claim('free', 'a'), 9)) && (await query("SELECT * FROM locks WHERE path = 'free'"))[0];
      const [first, second] = [await row(), await row()];
      expect(first.modified_id).toMatch(/^[\da-f-]{36}$/);
      expect({
        id: second.modified_id,
        indexStep: second.modified_index - first.modified_index,
        ttl: Number(second.ttl),
      }).toEqual({ id: first.modified_id, indexStep: 1, ttl: 9 });
      expect(await store.lock(claim('free', 'A'), 9)).toBe(false);
      // A claimant notes the age of a row that it finds, which a reader may not.
      await store.lock(claim('theirs', 'a'), 9);
      await expect.poll(async () => (await opened(url)).fetch('theirs'), { interval: 300 }).toBeUndefined();
    });

    test('a stalled connection, and then a restart, stop nothing', async () => {
      const link = await faultyLink((await server.newDatabase()).url);
      const box = project(member('a', '', `lock: { key: k, ttl: 15s, store: "${link.url}" }`));
      const run = await box.start().ready();
      link.stall();
      await run.sees(/no answer within[\s\S]*answers again/);
      await server.stop();
      await run.sees(/answers again[\s\S]*trouble with/);
      await server.start();
      await run.sees(/answers again[\s\S]*answers again/);
      expect({ log: box.lines('log'), exitCode: (await run.stop()).code }).toEqual({ log: ['a start'], exitCode: 0 });
    });

    test('two locket servers share it, and ride out its outage', async () => {
      const box = sandbox();
      const options = {
        store: (await server.newDatabase()).url,
        flags: ['--certs', 'certs', '--health', '127.0.0.1:0'],
      };
      const servers = [await locketServer(box, options), await locketServer(box, options)];
      const [one, two] = await Promise.all(servers.map(({ url, certs }) => opened(url, certs)));
      const readyz = async () => (await fetch(`${/http:\S+/.exec(servers[0].run.stderr)[0]}/readyz`)).status;
      expect({
        firstWon: await one.lock(claim('k', 'a'), 600),
        secondWon: await two.lock(claim('k', 'b'), 600),
      }).toEqual({ firstWon: true, secondWon: false });

      await server.stop();
      await expect(one.fetch('k')).rejects.toMatchObject({
        permanent: false,
        message: expect.stringContaining('store-unavailable'),
      });
      await expect.poll(readyz).toBe(503);
      await server.start();
      await expect.poll(readyz).toBe(200);
      expect((await one.fetch('k')).owner).toBe('a');
      expect(servers[0].run.stderr).not.toContain('hunter2');
    });

    test('TLS checks the authority and the name', async () => {
      const { url } = await server.newDatabase();
      const box = sandbox();
      await box.run(['certs', 'init']);
      const ca = `${server.dir}/ca.crt`;
      expect(await failureOf(url, server.dir)).toBeUndefined();
      expect(await failureOf(`${url}?sslmode=require`)).toBeUndefined();
      expect(await failureOf(`${url}?sslrootcert=${ca}`, { serverName: 'db.test' })).toBeUndefined();
      expect(await failureOf(`${url}?sslmode=verify-ca`, { ca, serverName: 'other.test' })).toBeUndefined();
      expect((await failureOf(url, { ca, serverName: 'other.test' })).message).toContain('not for other.test');
      expect((await failureOf(url, box.path('certs'))).message).toContain(
        `not signed by an authority in ${box.path('certs/ca.crt')}`,
      );
      expect((await failureOf(`${url}?sslmode=verify-full`)).permanent).toBe(true);
    });

    test.skipIf(lacks('openssl'))('a new connection reads renewed certs, and trusts an intermediate', async () => {
      const { url } = await server.newDatabase();
      const box = sandbox();
      await box.run(['certs', 'init']);
      const warnings = [];
      const store = await openStore(url, { certs: box.path('certs'), onWarning: (text) => warnings.push(text) });
      onTestFinished(() => store.close());
      await expect(store.fetch('k')).rejects.toThrow('not signed by');

      // Signed by another root, the server's authority becomes an intermediate.
      const renewal = await box.shell(`set -e
        openssl x509 -in ${server.dir}/ca.crt -CA certs/ca.crt -CAkey certs/ca.key -days 90 -out middle.crt
        mv middle.crt certs/ca.crt
        jann certs issue client --ca ${server.dir} --out certs --days 3 --force
      `).done;
      expect(renewal).toMatchObject({ code: 0 });
      expect(await store.lock(claim('k', 'a'), 60)).toBe(true);
      expect(warnings).toEqual([expect.stringContaining('client.crt expires in 2 days')]);
    });

    test('it can be reached by its Unix socket', async () => {
      const { url, socket } = await server.newDatabase();
      expect(await failureOf(`${url.replace(/:\d+\//, ':1/')}?socket=${socket}`)).toBeUndefined();
    });

    test('a wrong password is reported as that, at once, and is not shown', async () => {
      const url = (await server.newDatabase()).url.replace('hunter2', 'hunter3');
      const { code, stderr } = await sandbox().run(['lock', 'run', 'k', '--store', url, '--', 'true']);
      expect({ code, stderr }).toEqual({
        code: 1,
        stderr: expect.stringMatching(/password authentication failed|Access denied/),
      });
      expect(stderr).not.toContain('hunter');
    });
  });
}
