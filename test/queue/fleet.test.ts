import { describe, expect, test } from 'vitest';
import { FORMAT } from '../../src/queue/format.ts';
import { openQueue } from '../../src/queue/open.ts';
import { databaseServer, lacksDatabase } from '../support/databases.ts';
import { faultyLink } from '../support/locks.ts';
import { isAlive } from '../support/processes.ts';
import { lacks } from '../support/programs.ts';
import { seeded } from '../support/random.ts';
import { fixture } from '../support/sandbox.ts';
import { queueBox } from './setup.ts';

const GIB = 1024 ** 3;
const [MEMORY, SLOTS] = [16, 4];

/**
 * `job.sh NAME GIB SECONDS`. The kernel's lock on its file shows a second copy, and the files of the living jobs of its host
 * show too much in the ledger. Its first attempt goes on for ever if the file `hang` is there, so a fault strikes it.
 */
const JOB = `#!/bin/sh
  trap '' TERM
  exec 9> "locks/$1"
  flock -n 9 || echo "$1 runs twice" >> violations
  echo "$2" > "live/$HOST.$$"
  memory=0 slots=0
  for file in live/$HOST.*; do
    kill -0 "\${file#*.}" 2> /dev/null && { read -r size < "$file"; } 2> /dev/null && memory=$((memory + size)) slots=$((slots + 1))
  done
  [ $memory -le ${MEMORY} ] && [ $slots -le ${SLOTS} ] || echo "$HOST has $memory GiB in $slots slots" >> violations
  if [ -e "hang.$HOST" ] && mkdir "hung.$HOST" 2> /dev/null; then echo "$1" > "hung.$HOST/name"; sleep 1000; fi
  sleep "$3"
  echo "$1" >> finished
  # Its pid will be given out again.
  rm "live/$HOST.$$"
`;

const skewed = (minutes) => ({
  env: { NODE_OPTIONS: `--import ${fixture('skewed-clock.js')}`, SKEW_MS: String(minutes * 60_000) },
});

describe.skipIf(lacksDatabase('postgres') || lacks('flock'))('a fleet on PostgreSQL', () => {
  const server = databaseServer('postgres');

  test('ends 300 jobs through kills, freezes and a restart of the database', { timeout: 180_000 }, async () => {
    const { box, database, host, json } = await queueBox(server, {
      'job.sh': JOB,
      'locks/.keep': '',
      'live/.keep': '',
    });
    const start = (minutes) => host({ max: SLOTS, memory: `${MEMORY}GiB` }, { ttl: '4s', ...skewed(minutes) });
    const hosts = await Promise.all([start(-10), start(0), start(10)]);
    const { pick } = seeded(15);
    const names = Array.from({ length: 300 }, (_, index) => `job${index}`);
    const queue = await openQueue(database.url, {});
    const add = (some) =>
      queue.add(
        some.map((name) => {
          const size = pick([0, 1, 1, 2, 2, 4, 6, 12]);
          const command = ['./job.sh', name, String(size), pick(['0', '0.05', '0.2'])];
          const lane = { queue: 'builds', memory: size * GIB, disk: 0, program: command[0] };
          return { lane, id: name, name, data: { format: FORMAT, command, retry: 20, wait: false } };
        }),
      );
    const finished = () => new Set(box.lines('finished'));
    const patiently = { timeout: 90_000, interval: 100 };
    /** Adds 100 jobs, and strikes a host while one of them runs there. Resolves once that one has finished elsewhere. */
    async function strike(round, victim, signal) {
      box.write(`hang.${victim.name}`);
      await add(names.slice(round * 100, round * 100 + 100));
      await expect.poll(() => box.read(`hung.${victim.name}/name`), patiently).toMatch(/\n/);
      await signal();
      await expect.poll(() => finished().has(box.read(`hung.${victim.name}/name`).trim()), patiently).toBe(true);
    }

    await strike(0, hosts[0], async () => hosts[0].signal('SIGKILL'));
    hosts[0] = await start(-10);
    await strike(1, hosts[2], async () => hosts[2].signal('SIGSTOP'));
    hosts[2].signal('SIGCONT');
    await strike(2, hosts[1], async () => {
      hosts[1].signal('SIGSTOP');
      await server.stop();
      await Promise.all([hosts[0], hosts[2]].map((one) => one.sees('trying again')));
      await server.start();
    });
    hosts[1].signal('SIGCONT');
    queue.close();

    const states = () =>
      database.query("SELECT return_value ->> 'state' AS state, count(*)::int FROM jann_queue.job GROUP BY 1");
    await expect.poll(states, patiently).toEqual([{ state: 'finished', count: 300 }]);
    expect({ violations: box.lines('violations'), finished: finished().size }).toEqual({
      violations: [],
      finished: 300,
    });
    await expect.poll(async () => (await json('capacity')).queues, patiently).toMatchObject([{ hosts: 3, waiting: 0 }]);
    const ends = await Promise.all(hosts.map((one) => one.stop()));
    expect({ codes: ends.map(({ code }) => code), survivors: box.survivors() }).toEqual({
      codes: [0, 0, 0],
      survivors: [],
    });
  });

  test('puts a 6 GiB job on the third of three 16 GiB hosts with 12, 12 and 2 GiB reserved', async () => {
    const { host, submit } = await queueBox(server);
    const reserving = (memory) =>
      host({ memory: '16GiB', members: [{ name: 'old', run: 'sleep 1000', resources: { memory } }] });
    const [, , third] = await Promise.all(['12GiB', '12GiB', '2GiB'].map(reserving));
    // Hosts take turns, so a single job could get there by chance.
    for (const name of ['a', 'b', 'c']) {
      const { code, stdout, stderr } = await submit(`--name ${name} --memory 6GiB --wait`, 'echo $HOST').done;
      expect({ code, stdout }).toEqual({ code: 0, stdout: 'h3\n' });
      expect(stderr).toMatch(new RegExp(`^jann: ${name} finished \\(on .+:${third.pid}\\)\n$`));
    }
  });

  test('stops the job of a host that is cut off before it runs elsewhere, and takes that host back', async () => {
    const { box, database, host, submit, json } = await queueBox(server);
    const link = await faultyLink(database.url);
    const cutOff = await host({}, { url: link.url, ttl: '4s' });
    const script = 'trap "" TERM; exec flock -n lock sh -c "echo $HOST >> runs; [ $HOST = h2 ] || sleep 1000"';
    const run = submit('--wait --retry 1', script);
    await expect.poll(() => box.lines('runs')).toEqual(['h1']);
    await host();
    link.sever();
    expect({ code: (await run.done).code, runs: box.lines('runs') }).toEqual({ code: 0, runs: ['h1', 'h2'] });
    await cutOff.sees('has lost its lease on the queue, and stops its shared jobs');
    link.mend();
    await expect.poll(async () => (await json('capacity')).queues, { interval: 500 }).toMatchObject([{ hosts: 2 }]);
  });

  test('has the guardian kill a job that froze its busy host at once, and a waiting submit report it lost', async () => {
    const { box, host, submit, json } = await queueBox(server);
    const frozen = await host({ max: 4 }, { ttl: '4s' });
    const freeze = `trap "" TERM; kill -STOP ${frozen.pid}; echo $$ > pid; exec sleep 1000`;
    const run = submit('--each --wait', ['sh', '-c']);
    run.child.stdin.end(`${'true\n'.repeat(150)}${freeze}\n`);
    const pid = await box.pidIn('pid');
    const { code, stderr } = await run.done;
    expect({ code, isAlive: isAlive(pid) }).toEqual({ code: 1, isAlive: false });
    expect(stderr).toMatch(/\.151 was lost: its host died, or could not reach the database \(on /);
    expect((await json('jobs')).at(-1)).toMatchObject({ state: 'lost', attempts: 1 });
  });
});
