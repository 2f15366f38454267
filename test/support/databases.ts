import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, chownSync, closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { afterAll, beforeAll, vi } from 'vitest';
import { freePort } from './network.ts';
import { findProgram, lacks } from './programs.ts';
import { JANN } from './sandbox.ts';

/** Neither server will run as root. */
export const NOBODY = process.getuid() === 0 ? { uid: 65_534, gid: 65_534 } : {};
export const PASSWORD = 'p@ss/hunter2';

// The developer's own settings must not lead a test, or a jann that it starts, to another database.
for (const name of Object.keys(process.env)) if (name.startsWith('PG')) delete process.env[name];

/** The path of MySQL's own server, to run in place of MariaDB. */
export const { JANN_TEST_MYSQLD: MYSQLD } = process.env;
// A server that starts deletes the temporary tables that it finds, those of other servers too.
const mysqlDirectories = (dir) => ['--no-defaults', `--datadir=${dir}/data`, `--tmpdir=${dir}`];

const KINDS = {
  postgres: {
    programs: ['initdb', 'postgres'],
    init: () => [
      'initdb',
      '-D',
      'data',
      '-U',
      'admin',
      '-E',
      'UTF8',
      '--auth-local=trust',
      '--auth-host=scram-sha-256',
      '--no-sync',
    ],
    serve: (dir, port, durable) => [
      ...[
        'postgres',
        '-D',
        'data',
        '-h',
        '127.0.0.1',
        '-p',
        port,
        '-k',
        dir,
        '-c',
        `fsync=${durable ? 'on' : 'off'}`,
        '-c',
        'ssl=on',
      ],
      ...['-c', `ssl_cert_file=${dir}/server.crt`, '-c', `ssl_key_file=${dir}/server.key`],
    ],
    stopSignal: 'SIGINT',
    socket: (dir, port) => `${dir}/.s.PGSQL.${port}`,
    addUser: [`CREATE USER jann PASSWORD '${PASSWORD}'`],
    addDatabase: (name) => [`CREATE DATABASE ${name} OWNER jann`],
    async connect(dir, port, database) {
      const client = new pg.Client({
        host: dir,
        port,
        user: database ? 'jann' : 'admin',
        database: database ?? 'postgres',
      });
      await client.on('error', () => {}).connect();
      return { query: async (sql) => (await client.query(sql)).rows, close: () => client.end() };
    },
  },
  mysql: {
    programs: MYSQLD ? [] : ['mariadb-install-db', 'mariadbd'],
    init: (dir) =>
      MYSQLD
        ? [MYSQLD, ...mysqlDirectories(dir), '--initialize-insecure']
        : [
            'mariadb-install-db',
            ...mysqlDirectories(dir),
            '--auth-root-authentication-method=normal',
            '--skip-test-db',
          ],
    serve: (dir, port) => [
      ...[
        MYSQLD ?? 'mariadbd',
        ...mysqlDirectories(dir),
        // MySQL's second protocol would listen on every address.
        ...(MYSQLD ? ['--mysqlx=OFF'] : []),
        '--bind-address=127.0.0.1',
        `--port=${port}`,
        `--socket=${dir}/s`,
      ],
      ...[
        '--skip-name-resolve',
        `--ssl-ca=${dir}/ca.crt`,
        '--innodb-flush-log-at-trx-commit=2',
        `--ssl-cert=${dir}/server.crt`,
        `--ssl-key=${dir}/server.key`,
      ],
    ],
    stopSignal: 'SIGTERM',
    socket: (dir) => `${dir}/s`,
    addUser: [`CREATE USER jann IDENTIFIED BY '${PASSWORD}'`],
    addDatabase: (name) => [`CREATE DATABASE ${name}`, `GRANT ALL ON ${name}.* TO jann`],
    async connect(dir, _port, database) {
      const connection = await mysql.createConnection({ socketPath: `${dir}/s`, user: 'root', database });
      return { query: async (sql) => (await connection.query(sql))[0], close: () => connection.destroy() };
    },
  },
};

export const lacksDatabase = (kind) => lacks(...KINDS[kind].programs);

/** A real database server of our own on loopback, with TLS, for the tests of the enclosing suite. */
export function databaseServer(kind, { durable = false } = {}) {
  const recipe = KINDS[kind];
  let child = null;
  const connect = (database?) => recipe.connect(server.dir, server.port, database);
  const query = (sql, database?) => connect(database).then((session) => session.query(sql).finally(session.close));
  const server = {
    dir: '',
    port: 0,
    connect,
    /** Without a database, it is the administrator's. */
    query,
    async start() {
      const [program, ...args] = recipe.serve(server.dir, String(server.port), durable);
      const log = join(server.dir, 'server.log');
      const output = openSync(log, 'w');
      const options = { cwd: server.dir, stdio: ['ignore', output, output], ...NOBODY };
      child = spawn(findProgram(program) ?? program, args, options);
      closeSync(output);
      const hasEnded = () => (child.exitCode ?? child.signalCode) !== null;
      await vi.waitFor(() => hasEnded() || query('SELECT 1'), { timeout: 50_000, interval: 50 }).catch(() => {});
      await query('SELECT 1').catch((error) => {
        throw new Error(`${program} ${hasEnded() ? 'ended' : 'does not answer'}:\n${readFileSync(log)}`, {
          cause: error,
        });
      });
    },
    async stop() {
      if (child?.kill(recipe.stopSignal)) await once(child, 'exit');
    },
    async newDatabase() {
      const name = `locks_${randomBytes(4).toString('hex')}`;
      for (const sql of recipe.addDatabase(name)) await query(sql);
      const url = `${kind}://jann:${encodeURIComponent(PASSWORD)}@127.0.0.1:${server.port}/${name}`;
      return { name, url, socket: recipe.socket(server.dir, server.port), query: (sql) => query(sql, name) };
    },
  };
  beforeAll(async () => {
    server.dir = mkdtempSync(join(tmpdir(), 'jann-db-'));
    chmodSync(server.dir, 0o777);
    execFileSync(process.execPath, [JANN, 'certs', 'init', '--out', server.dir, '--host', '127.0.0.1,db.test']);
    if (NOBODY.uid) chownSync(join(server.dir, 'server.key'), NOBODY.uid, NOBODY.gid);
    const [program, ...args] = recipe.init(server.dir);
    execFileSync(findProgram(program) ?? program, args, { cwd: server.dir, stdio: 'pipe', ...NOBODY });
    // Nothing reserves the port, so it is chosen only now, after the slow part.
    server.port = await freePort();
    await server.start();
    for (const sql of recipe.addUser) await query(sql);
  }, 120_000);
  // Each test's database is hundreds of files, and a busy disk can take over a minute to write and remove them all.
  afterAll(async () => {
    await server.stop();
    rmSync(server.dir, { recursive: true, force: true });
  }, 600_000);
  return server;
}
