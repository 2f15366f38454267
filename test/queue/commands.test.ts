import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { databaseServer, lacksDatabase, PASSWORD } from '../support/databases.ts';
import { freePort } from '../support/network.ts';
import { pgBouncer } from '../support/postgres-peers.ts';
import { isAlive } from '../support/processes.ts';
import { lacks } from '../support/programs.ts';
import { copyOfJann, ROOT, sandbox } from '../support/sandbox.ts';
import { queueBox } from './setup.ts';

test.each([
  ['submit q --store sqlite:x.db -- true', 'a shared queue needs PostgreSQL: its URL must begin with postgres://'],
  ['jobs --store mysql://u:hunter2@db', 'a shared queue needs PostgreSQL: its URL must begin with postgres://'],
  ['submit q --store postgres://127.0.0.1:1 --here -- true', '--here does not go with --store'],
  ['submit a/b --store postgres://127.0.0.1:1 -- true', 'the name of a queue is up to 40'],
  ['submit q --store postgres://127.0.0.1:1 --name a/b -- true', 'a name is up to 64'],
  ['cancel x --store postgres://127.0.0.1:1 -f jann.yaml', '--store does not go with -f or --instance'],
  ['jobs --stor=postgres://u:hunter2@db', "unknown option '--stor=postgres://u:*******@db'"],
  ['jobs --certs certs', 'certificates go with --store'],
])('jann %s is refused', async (line, message) => {
  const { code, stderr } = await sandbox().jann(line);
  expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining(`jann: ${message}`) });
});

test('a missing BullMQ is named', async () => {
  const box = sandbox();
  const packages = [
    'pg',
    'pg-cloudflare',
    'pg-connection-string',
    'pg-int8',
    'pg-pool',
    'pg-protocol',
    'pg-types',
    'pgpass',
  ];
  const types = ['postgres-array', 'postgres-bytea', 'postgres-date', 'postgres-interval', 'split2', 'xtend'];
  const args = [
    copyOfJann(box, [...packages, ...types]),
    'submit',
    'q',
    '--store',
    'postgres://127.0.0.1:1',
    '--',
    'true',
  ];
  expect(await box.spawn(process.execPath, args).done).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('optional package bullmq, which is not installed'),
  });
});

describe.skipIf(lacksDatabase('postgres'))('on PostgreSQL', () => {
  const server = databaseServer('postgres');

  test('submit --wait gives the output, the host and the exit code of each attempt', async () => {
    const { host, submit, json } = await queueBox(server);
    const { pid } = await host();
    const script = 'echo out; echo err >&2; exit 3';
    const { code, stdout, stderr } = await submit('--wait --retry 1 --name build --label', script).done;
    expect({ code, stdout }).toEqual({ code: 3, stdout: 'build | out\nbuild | out\n' });
    expect(stderr).toContain('build | err\n');
    expect(stderr).toContain(`jann: build exited with code 3 (on ${hostname()}:${pid}, attempt 2)\n`);
    const times = { startedAt: expect.any(Number), endedAt: expect.any(Number) };
    const outcome = { state: 'failed', attempts: 2, exitCode: 3, error: 'exited with code 3' };
    expect(await json('jobs')).toEqual([
      { name: 'build', group: 'builds', host: `${hostname()}:${pid}`, ...outcome, ...times },
    ]);

    const nearlyTooLong = await submit('--wait', 'seq 400000 | head -c 1000000').done;
    expect(nearlyTooLong.stderr).not.toContain('are cut here');

    const long = await submit('--wait', ['seq', '400000']).done;
    const cut = Number(/^jann: (\d+) bytes of the output of \S+ are cut here/m.exec(long.stderr)[1]);
    const whole = Array.from({ length: 400_000 }, (_, index) => `${index + 1}\n`).join('');
    expect({ first: long.stdout.slice(0, 4), last: long.stdout.slice(-7), bytes: long.stdout.length + cut }).toEqual({
      first: '1\n2\n',
      last: '400000\n',
      bytes: whole.length,
    });
  });

  test('cancel and Ctrl-C stop jobs that run and jobs that wait', async () => {
    const { box, host, submit, jann, json } = await queueBox(server);
    await host({ max: 1 });
    const named = submit('--wait --name one --retry 5', 'echo $$ > one; exec sleep 1000');
    const pid = await box.pidIn('one');
    expect(await submit('--name one', 'true').done).toMatchObject({
      code: 1,
      stderr: 'jann: there is already a job named one in builds\n',
    });
    expect(await jann('cancel onr')).toMatchObject({ code: 2, stderr: expect.stringContaining('did you mean "one"') });
    expect(await jann('cancel one')).toMatchObject({ code: 0, stderr: 'jann: one is cancelled\n' });
    expect({ isAlive: isAlive(pid), code: (await named.done).code }).toEqual({ isAlive: false, code: 143 });

    const each = submit('--wait --each', ['sh', '-c', 'echo $$ > each; exec sleep 1000']);
    each.child.stdin.end('a\nb\nc\n');
    const second = await box.pidIn('each');
    expect(await each.stop('SIGINT')).toMatchObject({ code: 130, stderr: expect.stringContaining('cut short: ') });
    expect(isAlive(second)).toBe(false);
    expect((await json('jobs')).map(({ state, attempts }) => `${state} ${attempts}`)).toEqual([
      ...['cancelled 1', 'cancelled 1'],
      ...['cancelled 0', 'cancelled 0'],
    ]);
  });

  test('a reader that goes away cancels the jobs', async () => {
    const { box, database, host, json } = await queueBox(server);
    await host({ max: 1 });
    const job = `sh -c 'while echo more; do sleep 0.1; done'`;
    await box.shell(`seq 2 | jann submit builds --store '${database.url}' --each --wait -- ${job} | head -1`).done;
    expect((await json('jobs')).map(({ state }) => state)).toEqual(['cancelled', 'cancelled']);
  });

  test('a job that is waited for says when its last host has closed, and cannot be restarted there', async () => {
    const { box, host, submit, json } = await queueBox(server);
    await host({ max: 1 });
    submit('--name first', 'echo $$ > first; exec sleep 1000');
    await box.pidIn('first');
    const second = submit('--wait --name second', 'true');
    await expect.poll(async () => (await json('jobs')).length).toBe(2);
    expect((await box.jann('restart first -f h1.yaml')).stderr).toContain('first is a job of a shared queue');
    await box.jann('close pool -f h1.yaml');
    await second.sees('second waits: no live host takes jobs from builds');
  });

  test("a pool's restart policy does not undo close", async () => {
    const { box, database } = await queueBox(server);
    const dynamic = { queue: { name: 'builds', store: database.url } };
    box.write('jann.yaml', JSON.stringify({ name: 'pool', restart: 'always', dynamic }));
    const run = await box.start().ready();
    await box.jann('close pool');
    expect(await run.done).toMatchObject({ code: 0 });
  });

  test('submit says why a job waits, and capacity counts it', async () => {
    const { host, submit, json } = await queueBox(server);
    const why = async (...args) => (await submit(...args).done).stderr.replace(/^jann: \S+ waits: |\n/g, '');
    expect(await why('', ['cc'])).toBe('no live host takes jobs from builds');
    await host({ memory: '1GiB', allow: ['true'] });
    expect(await why('', ['/bin/true'])).toBe('no live host allows /bin/true');
    expect(await why('--memory 2GiB', ['true'])).toBe('it fits no live host, as it needs 2GiB of memory');
    const many = submit('--each --memory 3GiB', ['true']);
    many.child.stdin.end('line\n'.repeat(10_000));
    expect((await many.done).stderr).toMatch(/^jann: \S+ and the jobs like it wait: it fits no live host.*\n$/);
    expect(await submit('--wait', ['true']).done).toMatchObject({ code: 0 });
    expect(await json('capacity')).toMatchObject({
      hosts: [{ memory: { total: 1024 ** 3 } }],
      queued: 10_003,
      queues: [{ name: 'builds', hosts: 1, waiting: 10_003, unplaceable: 10_003 }],
    });
  });

  test('a pool with a presence in the same database is counted once', async () => {
    const { box, database, json } = await queueBox(server);
    const store = database.url;
    const dynamic = { max: 3, queue: { name: 'builds', store } };
    box.write('jann.yaml', JSON.stringify({ name: 'pool', presence: { key: 'cell-1', store }, dynamic }));
    await box.start().ready();
    await expect.poll(async () => (await json('capacity')).hosts.map(({ name }) => name)).toEqual(['cell-1']);
  });

  test('readers make no table, and a writer without rights is told which it needs', async () => {
    const { database, jann, json, submit } = await queueBox(server);
    expect({ jobs: await json('jobs'), queues: (await json('capacity')).queues }).toEqual({ jobs: [], queues: [] });
    expect(await jann('cancel x')).toMatchObject({ code: 2 });
    expect(await database.query("SELECT FROM pg_tables WHERE schemaname IN ('public', 'jann_queue')")).toEqual([]);

    await server.query(`CREATE USER builder PASSWORD '${PASSWORD}'`);
    const url = database.url.replace('//jann:', '//builder:');
    const refused = await submit('', 'true', { url }).done;
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('a queue needs CREATE on the database') });
    const wrong = await submit('', 'true', { url: url.replace('hunter2', 'hunter3') }).done;
    expect(wrong).toMatchObject({ code: 1, stderr: expect.stringContaining('password authentication failed') });
    expect(refused.stderr + wrong.stderr).not.toContain('hunter');
  });

  test('the grants in the docs are enough for a host and for submit', async () => {
    const { database, host, submit } = await queueBox(server);
    await (await host()).stop();
    await server.query(`CREATE USER worker PASSWORD '${PASSWORD}'`);
    const [grants] = readFileSync(join(ROOT, 'docs/guides/queue.md'), 'utf8').match(/^(GRANT .*\n)+/m);
    await database.query(
      `${grants.replaceAll('builder', 'worker')} GRANT ALL ON ALL TABLES IN SCHEMA public TO worker`,
    );
    const url = database.url.replace('//jann:', '//worker:');
    const worker = await host({}, { url });
    expect(await submit('--wait', 'echo hello', { url }).done).toMatchObject({ code: 0, stdout: 'hello\n' });
    expect((await worker.stop()).stderr).not.toContain('warning');
  });

  test('a host whose database is down warns without the password, and runs local jobs', async () => {
    const { box, host } = await queueBox(server);
    const run = await host({}, { url: `postgres://jann:hunter2@127.0.0.1:${await freePort()}/jobs` });
    expect(await box.jann('submit pool -f h1.yaml --wait -- echo local')).toMatchObject({ code: 0, stdout: 'local\n' });
    const { code, stderr } = await run.stop();
    expect({ code, stderr }).toEqual({ code: 0, stderr: expect.stringContaining('connection refused; trying again') });
    expect(stderr).not.toContain('hunter2');
  });

  test.skipIf(lacks('pgbouncer'))('it works through PgBouncer in transaction mode, with a warning', async () => {
    const { database, host, submit } = await queueBox(server);
    const url = await pgBouncer(server, database.url);
    const run = await host({}, { url });
    expect(await submit('--wait', 'echo hello', { url }).done).toMatchObject({ code: 0, stdout: 'hello\n' });
    await run.sees('is behind a pooler such as PgBouncer');
  });
});
