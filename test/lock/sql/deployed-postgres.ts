import { createServer } from 'node:net';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createTables } from '../../../src/lock/sql/schema.ts';
import { PASSWORD } from '../../support/databases.ts';
import { claim, opened } from '../../support/locks.ts';
import { freePort, listening } from '../../support/network.ts';
import { pgBouncer, standbyOf } from '../../support/postgres-peers.ts';
import { lacks } from '../../support/programs.ts';
import { sandbox } from '../../support/sandbox.ts';
import { claimAt, refusal } from './deployed.ts';

/** psql's settings, and the servers that stand beside PostgreSQL. */
export function worksAsPostgresIsDeployed(server) {
  const SESSION = `SELECT application_name AS name, ssl, version FROM pg_stat_activity JOIN pg_stat_ssl USING (pid)
    WHERE datname = current_database() AND application_name <> ''`;

  test.each([
    ['', { name: 'jann', ssl: true }],
    ['sslmode=allow&application_name=a+b@c', { name: 'a+b@c', ssl: false }],
    ['sslmode=disable&connect_timeout=10&keepalives_idle=30', { ssl: false }],
    ['sslmode=require&channel_binding=require&require_auth=scram-sha-256', { ssl: true }],
    ['ssl_max_protocol_version=TLSv1.2&target_session_attrs=primary', { version: 'TLSv1.2' }],
  ])('the parameters "%s" give the session %j', async (parameters, session) => {
    const { url, query } = await server.newDatabase();
    await claimAt(`${url}?${parameters}`);
    expect(await query(SESSION)).toMatchObject([session]);
  });

  test('what a setting demands of the server is checked', async () => {
    const { url } = await server.newDatabase();
    const box = sandbox();
    await box.run(['certs', 'init']);
    for (const [parameters, reason] of [
      ['sslmode=disable&channel_binding=require', 'SCRAM over TLS'],
      ['require_auth=!scram-sha-256', 'require_auth rules out'],
      [`host=${server.dir}&require_auth=md5`, 'require_auth rules out'],
      ['target_session_attrs=standby', 'it is a primary'],
      [`sslmode=prefer&sslrootcert=${box.path('certs/ca.crt')}`, 'not signed'],
      [`host=other.test&hostaddr=127.0.0.1&sslrootcert=${server.dir}/ca.crt`, 'not for other.test'],
    ])
      await expect(claimAt(`${url}?${parameters}`), parameters).rejects.toMatchObject(refusal(reason));
    expect(await claimAt(`${url}?host=db.test&hostaddr=127.0.0.1&sslrootcert=${server.dir}/ca.crt`)).toBe(true);
  });

  test('the variables and the password file can say it all', async () => {
    const { name } = await server.newDatabase();
    const box = sandbox();
    box.write('pgpass', `127.0.0.1:${server.port}:*:jann:${PASSWORD}\n`);
    await box.shell('chmod 600 pgpass').done;
    const env = {
      PGHOST: '127.0.0.1',
      PGPORT: String(server.port),
      PGUSER: 'jann',
      PGDATABASE: name,
      PGPASSFILE: box.path('pgpass'),
      PGSSLMODE: 'verify-full',
    };
    const run = (more) => box.run(['lock', 'claim', 'k', '--store', 'postgres:///'], { env: { ...env, ...more } });
    expect(await run({})).toMatchObject({ code: 1, stderr: expect.stringContaining('not signed') });
    expect(await run({ PGSSLROOTCERT: `${server.dir}/ca.crt` })).toMatchObject({ code: 0 });
  });

  test('a schema of its own keeps it apart from an unrelated table', async () => {
    const { url, query } = await server.newDatabase();
    await query('CREATE TABLE public.locks (id INT); CREATE SCHEMA own');
    expect(await claimAt(`${url}?options=-csearch_path%3Down`)).toBe(true);
    expect(await query('SELECT owner FROM own.locks')).toEqual([{ owner: 'a' }]);
  });

  test('its tables go beside an existing locks, wherever the search path begins', async () => {
    const { url, query } = await server.newDatabase();
    await query(`${createTables()[0]}; CREATE SCHEMA jann`);
    await claimAt(url);
    expect(await query('SELECT path FROM public.jann_lock_tokens')).toEqual([{ path: 'k' }]);
  });

  test.skipIf(lacks('openssl'))('a certificate that sslcrl revokes is refused', async () => {
    const { url } = await server.newDatabase();
    const box = sandbox();
    box.write('ca.cnf', '[ca]\ndefault_ca = own\n[own]\ndatabase = index\ndefault_md = sha256\ndefault_crl_days = 1\n');
    const ca = `openssl ca -config ca.cnf -cert ${server.dir}/ca.crt -keyfile ${server.dir}/ca.key`;
    const script = `touch index; ${ca} -gencrl > before; ${ca} -revoke ${server.dir}/server.crt; ${ca} -gencrl > after`;
    await box.shell(script).done;
    const checked = (list) => claimAt(`${url}?sslrootcert=${server.dir}/ca.crt&sslcrl=${box.path(list)}`);
    expect(await checked('before')).toBe(true);
    await expect(checked('after')).rejects.toMatchObject(refusal('revoked'));
  });

  test('a call that is given up on a silent host leaves the next call to another', async () => {
    const { url } = await server.newDatabase();
    const giveUp = new AbortController();
    let visits = 0;
    const silent = createServer((socket) => {
      visits++;
      socket.on('error', () => {}).resume();
      giveUp.abort();
    });
    const store = await opened(url.replace('@', `@127.0.0.1:${await listening(silent)},`));
    await expect(store.fetch('k', giveUp.signal)).rejects.toThrow('given up');
    expect({ won: await store.lock(claim('k', 'a'), 60), visits }).toEqual({ won: true, visits: 1 });
  });

  test('of several hosts, those that are down or silent are passed over', async () => {
    const { url } = await server.newDatabase();
    const silent = await listening(createServer((socket) => socket.on('error', () => {}).resume()));
    const hosts = `127.0.0.1:${await freePort()},127.0.0.1:${silent},127.0.0.1:`;
    expect(await claimAt(`${url.replace('127.0.0.1:', hosts)}?connect_timeout=1`)).toBe(true);
  });

  test('a replica can be read, is named to a claimant, and is passed over for its primary', async () => {
    const { url } = await server.newDatabase();
    await claimAt(url);
    const port = await standbyOf(server);
    const replica = url.replace(`:${server.port}/`, `:${port}/`);
    const jann = (...args) => sandbox().run(['lock', ...args]);
    expect((await jann('list', '--store', replica)).stdout).toMatch(/^k +lock +a/m);
    expect(await jann('run', 'k', '--store', replica, '--', 'true')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('it is a read-only replica'),
    });
    expect(await claimAt(url.replace('@127.0.0.1:', `@127.0.0.1:${port},127.0.0.1:`))).toBe(true);
  });

  describe.skipIf(lacks('pgbouncer'))('through PgBouncer, which has no TLS', () => {
    test('a refused login is permanent, and so is a demand for TLS', async () => {
      const url = await pgBouncer(server, (await server.newDatabase()).url);
      for (const [wrong, reason] of [
        [url.replace('hunter2', 'hunter3'), 'authentication failed'],
        [url.replace('//jann', '//nobody'), 'authentication failed'],
        [url.replace(/locks_\w+/, 'absent'), 'no such database'],
        [`${url}?sslmode=require`, 'does not support SSL'],
      ])
        await expect(claimAt(wrong), reason).rejects.toMatchObject(refusal(reason));
      vi.stubEnv('PGSSLMODE', 'verify-full');
      onTestFinished(() => void vi.unstubAllEnvs());
      await expect(claimAt(url)).rejects.toMatchObject(refusal('does not support SSL'));
    });

    test('the limits hold for our statements, and for nobody else', async () => {
      const { url, query } = await server.newDatabase();
      const pooled = await pgBouncer(server, url);
      await claimAt(pooled);
      await query("ALTER TABLE locks ADD limits TEXT DEFAULT current_setting('statement_timeout')");
      await (await opened(pooled)).lock(claim('new', 'a'), 60);
      expect(await query("SELECT limits FROM locks WHERE path = 'new'")).toEqual([{ limits: '4s' }]);
      const psql = await sandbox().spawn('psql', [pooled, '-XAtc', 'SHOW statement_timeout']).done;
      expect(psql.stdout).toBe('0\n');
    });
  });
}
