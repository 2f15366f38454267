import { join } from 'node:path';
import { createPostgresBackend, Queue } from 'bullmq';
import { describe, expect, test } from 'vitest';
import { FORMAT } from '../../src/queue/format.ts';
import { openQueue } from '../../src/queue/open.ts';
import { sleep } from '../../src/util/sleep.ts';
import { databaseServer, lacksDatabase } from '../support/databases.ts';
import { residentMiB } from '../support/processes.ts';
import { ROOT, sandbox } from '../support/sandbox.ts';
import { median, ROUNDS, report, takeTurns } from './figures.ts';

const JOBS = Number(process.env.JANN_BENCH_JOBS ?? 10_000);
const SLOTS = 8;
const SAMPLES = 31;
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

/** Each starts `count` hosts on a new database, and gives a way to add jobs to it. */
const FLEETS = {
  async jann(box, { url }, count) {
    box.write('jann.yaml', `{ name: pool, dynamic: { max: ${SLOTS}, queue: { name: bench, store: "${url}" } } }`);
    const queue = await openQueue(url, {});
    await queue.prepare();
    const hosts = await Promise.all(times(count, (index) => box.start(['up', '--instance', `h${index}`]).ready()));
    let added = 0;
    const job = (command) => {
      const id = `bench.${++added}`;
      const lane = { queue: 'bench', memory: 0, disk: 0, program: command[0] };
      return { lane, id, name: id, data: { format: FORMAT, command, retry: 0, wait: false } };
    };
    const add = (commands) => queue.add(commands.map(job));
    return { hosts, add, close: () => queue.close(), table: 'jann_queue.job' };
  },
  async BullMQ(box, { url }, count) {
    const queue = new Queue('bench', { connection: { connectionString: url, migrate: true } }, createPostgresBackend);
    await queue.waitUntilReady();
    const args = [join(ROOT, 'test/bench/bare-worker.js'), url, String(SLOTS)];
    const hosts = await Promise.all(times(count, () => box.spawn(process.execPath, args).sees('ready')));
    const add = (commands) => queue.addBulk(commands.map((data) => ({ name: 'job', data })));
    return { hosts, add, close: () => queue.close(), table: 'bullmq.job' };
  },
};

/** From the call that adds a job to an idle fleet until its process has read the clock. */
async function latency(box, { add }) {
  const samples = [];
  while (samples.length < SAMPLES) {
    await sleep(300);
    const [file, before] = [`started-${Math.random()}`, Date.now()];
    await add([['sh', '-c', `date +%s%3N > ${file}`]]);
    await expect.poll(() => box.read(file), { interval: 50 }).toMatch(/\n/);
    samples.push(Number(box.read(file)) - before);
  }
  return median(samples);
}

async function measure(server, startFleet, count) {
  const box = sandbox();
  const database = await server.newDatabase();
  const fleet = await startFleet(box, database, count);
  const session = await server.connect(database.name);
  const startMs = await latency(box, fleet);
  const memory = () => Math.max(...fleet.hosts.map(({ pid }) => residentMiB(pid)));
  const left = async () =>
    Number(
      (await session.query(`SELECT count(*) FROM ${fleet.table} WHERE state = 'waiting' OR state = 'active'`))[0].count,
    );
  const began = performance.now();
  await fleet.add(times(JOBS, () => ['true']));
  let halfway = 0;
  for (let jobs = JOBS; jobs > 0; jobs = await left()) {
    if (jobs <= JOBS / 2) halfway ||= memory();
    await sleep(jobs > 500 ? 500 : 50);
  }
  const figures = {
    'jobs/s': JOBS / ((performance.now() - began) / 1000),
    'MiB halfway': halfway,
    'MiB at the end': memory(),
    'ms to start': startMs,
  };
  const [{ count: failed }] = await session.query(
    `SELECT count(*) FROM ${fleet.table} WHERE return_value <> '0' AND return_value -> 'exitCode' IS DISTINCT FROM '0'`,
  );
  expect(Number(failed)).toBe(0);
  await Promise.all([session.close(), fleet.close(), ...fleet.hosts.map((host) => host.stop())]);
  return figures;
}

describe.skipIf(lacksDatabase('postgres'))('a shared queue', () => {
  const server = databaseServer('postgres', { durable: true });

  test.each([1, 4])('on %i hosts', async (count) => {
    const contestants = Object.entries(FLEETS).map(([name, start]) => [name, () => measure(server, start, count)]);
    const results = await takeTurns(Object.fromEntries(contestants), Math.min(ROUNDS, 3));
    report(`${JOBS} jobs of \`true\` on ${count} hosts with ${SLOTS} slots each`, results);
  });
});
