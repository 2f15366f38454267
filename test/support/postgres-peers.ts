import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { NOBODY, PASSWORD } from './databases.ts';
import { freePort } from './network.ts';
import { findProgram } from './programs.ts';

/** Runs a server in `directory` until the test ends, and waits until it logs `ready`. */
async function serve(directory, [program, ...args], ready) {
  const child = spawn(findProgram(program), args, { cwd: directory, stdio: ['ignore', 'ignore', 'pipe'], ...NOBODY });
  onTestFinished(async () => void (child.kill('SIGQUIT') && (await once(child, 'exit'))));
  let log = '';
  child.stderr.on('data', (data) => {
    log += data;
  });
  await expect.poll(() => log, { timeout: 20_000 }).toMatch(ready);
}

/** A hot standby of `server`, as it is now. Resolves with its port. */
export async function standbyOf({ dir, port: primaryPort }) {
  const port = await freePort();
  const copy = ['-h', dir, '-p', String(primaryPort), '-U', 'admin', '-D', `standby${port}`, '-RN', '-c', 'fast'];
  execFileSync(findProgram('pg_basebackup'), copy, { cwd: dir, stdio: 'pipe', ...NOBODY });
  const command = ['postgres', '-D', `standby${port}`, '-h', '127.0.0.1', '-p', String(port), '-k', dir, '-F'];
  await serve(dir, [...command, '-c', 'lc_messages=C'], /ready to accept read.only connections/);
  return port;
}

/** A PgBouncer in transaction mode, with one connection to the database at `url`. Resolves with the URL through it. */
export async function pgBouncer({ dir, port: serverPort }, url) {
  const port = await freePort();
  writeFileSync(join(dir, 'users'), `"jann" "${PASSWORD}"\n`, { mode: 0o644 });
  const settings = [
    '[databases]',
    `${new URL(url).pathname.slice(1)} = host=127.0.0.1 port=${serverPort}`,
    '[pgbouncer]',
    ...['listen_addr = 127.0.0.1', `listen_port = ${port}`, 'unix_socket_dir ='],
    ...['auth_type = scram-sha-256', 'auth_file = users', 'pool_mode = transaction', 'default_pool_size = 1'],
  ];
  writeFileSync(join(dir, 'pgbouncer.ini'), settings.join('\n'), { mode: 0o644 });
  await serve(dir, ['pgbouncer', 'pgbouncer.ini'], /process up/);
  return url.replace(`:${serverPort}/`, `:${port}/`);
}
