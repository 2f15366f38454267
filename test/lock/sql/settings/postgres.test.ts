import { chmodSync } from 'node:fs';
import { expect, test } from 'vitest';
import { postgresTarget } from '../../../../src/lock/sql/settings/postgres.ts';
import { sandbox } from '../../../support/sandbox.ts';

/** Nothing here connects. */
const resolve = (url, env = {}) => postgresTarget(url, undefined, { HOME: '/nonexistent', USER: 'me', ...env });

test.each([
  ['postgres://u@db/d', {}, 'db:5432/d'],
  ['postgres://u@db/d\n', { PGHOST: 'other', PGPORT: '6432', PGDATABASE: 'other' }, 'db:6432/d'],
  ['postgres:///', { PGHOST: 'a,b', PGPORT: '1,2', PGDATABASE: 'd' }, 'a:1,b:2/d'],
  ['postgres:///', {}, 'localhost:5432/me'],
  ['postgres://u@a,[::1]:2/d', {}, 'a:5432,[::1]:2/d'],
  ['postgres://u@:7/d?dbname=e&host=/run/pg', {}, '/run/pg/.s.PGSQL.7/e'],
  ['postgres://%2Frun%2Fpg/d', {}, '/run/pg/.s.PGSQL.5432/d'],
  ['postgres://db:1/d?socket=/run/pg/.s.PGSQL.9', { PGHOST: 'other' }, '/run/pg/.s.PGSQL.9/d'],
])('%j with %j names %s', (url, env, place) => {
  expect(resolve(url, env).description).toBe(`postgres://${place}`);
});

test.each([
  ['u:p%2Fw@db/d', 'p/w'],
  ['u:p@s:s#@db/d', 'p@s:s#'],
  ['db/d?user=u&password=a+b=', 'a+b='],
])('%s has the password %s', (rest, password) => {
  expect(resolve(`postgres://${rest}`, { PGPASSWORD: 'other' })).toMatchObject({ user: 'u', password });
});

test.each([
  ['', {}, { use: 'prefer', verify: 'nothing' }],
  ['', { PGREQUIRESSL: '1' }, { use: 'require', verify: 'nothing' }],
  ['', { PGSSLMODE: 'verify-full' }, { use: 'require', verify: 'name' }],
  ['', { PGSSLROOTCERT: 'system' }, { use: 'require', verify: 'name' }],
  ['sslmode=allow', { PGSSLMODE: 'verify-full' }, { use: 'allow', verify: 'nothing' }],
])('the parameters "%s" with %j mean %j', (parameters, env, tls) => {
  expect(resolve(`postgres://db/d?${parameters}`, env).tls).toMatchObject(tls);
});

test.each([
  ['db/d?sslmode=', {}, 'sslmode is empty'],
  ['db/d', { PGSSLMODE: 'no-verify' }, 'PGSSLMODE must be one of'],
  ['db/d', { PGSSLCRLDIR: '/crls' }, 'PGSSLCRLDIR is set'],
  ['db/d', { PGGSSENCMODE: 'require' }, 'PGGSSENCMODE must be one of'],
  ['db/d?sslpassword=hunter2', {}, '"sslpassword" is not one of its parameters'],
  ['db/d?sslcrl=list.pem', {}, 'sslcrl needs sslrootcert'],
  ['db/d?sslrootcert=system&sslmode=require', {}, 'needs sslmode=verify-full'],
  ['/d?host=/run/pg', { PGSSLMODE: 'require' }, 'no TLS on a Unix socket'],
  ['a,b/d?port=1,2,3', {}, 'one for each host'],
  ['db/d', { PGPORT: '70000' }, 'a port must be'],
  ['db/d?connect_timeout=soon', {}, 'whole number of seconds'],
  ['db/d?service=absent', { PGSYSCONFDIR: '/nonexistent' }, 'its service is not defined'],
  ['u:12?hunter2@db/d', {}, 'percent-encode'],
  ['db/d?password=a&hunter2', {}, 'percent-encode any & in the password'],
  ['u:hunter2%@db/d', {}, 'percent-encode'],
])('%s with %j is refused: %s', (rest, env, reason) => {
  expect(() => resolve(`postgres://${rest}`, env)).toThrow(reason);
  expect(() => resolve(`postgres://${rest}`, env)).not.toThrow('hunter2');
});

test('PGSSLCRLDIR matters only with TLS, and is not blamed on the URL', () => {
  const env = { PGSSLCRLDIR: '/crls' };
  expect(resolve('postgres://db/d?sslmode=disable', env).tls).toBeUndefined();
  expect(() => resolve('postgres://db/d', env)).toThrow('cannot use the lock store: PGSSLCRLDIR');
});

test('a service comes after the URL and before the variables', () => {
  const box = sandbox();
  box.write('.pg_service.conf', '[other]\nuser=no\n[locks]\n# a note\nhost=db\nport=7\ndbname=no\n[last]\nuser=no\n');
  const env = { HOME: box.dir, PGSERVICE: 'locks', PGHOST: 'no', PGUSER: 'u' };
  expect(resolve('postgres:///d', env)).toMatchObject({ description: 'postgres://db:7/d', user: 'u' });
});

test('the password file is matched by each field, and must be private', () => {
  const box = sandbox();
  box.write('.pgpass', '#db:*:*:*:no\ndb:1:*:*:no\ndb:*:d:other:no\n*:5432:d:u:a\\:b\\\\\n*:*:*:*:no\n');
  const target = resolve('postgres://u@db/d', { HOME: box.dir });
  chmodSync(box.path('.pgpass'), 0o600);
  expect(target.passwordFor(target.servers[0])).toBe('a:b\\');
  chmodSync(box.path('.pgpass'), 0o644);
  expect(() => target.passwordFor(target.servers[0])).toThrow('mode 0600');
});

test("psql's default authority is checked, and a variable does not turn off the TLS of a file in the URL", async () => {
  const box = sandbox();
  await box.run(['certs', 'init']);
  await box.shell('mkdir .postgresql && cp certs/ca.crt .postgresql/root.crt').done;
  expect(resolve('postgres://db/d?sslmode=require', { HOME: box.dir }).tls.verify).toBe('authority');
  const url = `postgres://db/d?sslrootcert=${box.path('certs/ca.crt')}`;
  expect(resolve(url, { PGSSLMODE: 'disable' }).tls).toMatchObject({ use: 'require', verify: 'name' });
});
