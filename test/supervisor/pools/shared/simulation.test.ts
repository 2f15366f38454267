import { expect, test } from 'vitest';
import { PASS_MS } from '../../../../src/supervisor/pools/shared/placement.ts';
import { seeded } from '../../../support/random.ts';
import { fleet, TTL_MS } from './fleet.ts';

/* Hosts take jobs of mixed sizes while they are killed, frozen, cut off and stopped, and the database goes down. */

const SEEDS = Number(process.env.JANN_QUEUE_SEEDS ?? 8);
const LONGEST_JOB_MS = 4000;
const STEP_MS = 250;
const SIZES = [
  { memory: 16, slots: 4 },
  { memory: 16, slots: 6 },
  { memory: 8, slots: 3 },
];

async function simulate(seed, hasFaults) {
  const { below, pick } = seeded(seed);
  const { database, join, pass, clock } = await fleet(seed);
  const violations = [];
  /** Every process of a job, with its `job` and `box`. */
  const runs = [];
  const boxes = [];
  const aliveWhere = (matches) => runs.filter((run) => run.process.alive && matches(run));

  function noteRun(box, process) {
    const job = database.jobs.find(({ name }) => name === process.argv[1]);
    if (box.isDead) return process.die('SIGKILL');
    if (aliveWhere((run) => run.job === job).length > 0) violations.push(`${job.name} runs twice at ${clock.now()}`);
    runs.push({ job, box, process });
    const here = aliveWhere((run) => run.box === box);
    if (here.length > box.slots || here.reduce((sum, run) => sum + run.job.lane.memory, 0) > box.memory)
      violations.push(`a host is overcommitted at ${clock.now()}`);
    // Only the guardian can end the long jobs of a frozen host.
    const signal = process.signal.bind(process);
    process.signal = (name, by = 'jann') => (box.isFrozen && by === 'jann') || signal(name, by);
    if (below(3) === 0) process.ignore();
    process.exitAfter(hasFaults && below(8) === 0 ? 3 * TTL_MS : below(LONGEST_JOB_MS), below(10) === 0 ? 1 : 0);
  }

  async function boot(index) {
    const box = { ...SIZES[index], isDead: false, isFrozen: false, idleSince: new Map() };
    const options = { latency: () => 1 + below(15), onSpawn: (process) => noteRun(box, process) };
    boxes[index] = Object.assign(box, { tree: await join(`max: ${box.slots}, memory: ${box.memory}`, options) });
  }

  const forAWhile = (begin, end) => {
    begin();
    clock.after(pick([500, 4000, 2 * TTL_MS]), end);
  };
  const setLink = (box, is) => box.isDead || Object.assign(box.tree.link, { is });
  const faults = [
    async (box, index) => {
      setLink(box, 'down');
      box.isDead = true;
      for (const { process } of aliveWhere((run) => run.box === box)) process.die('SIGKILL');
      await box.tree.signal('SIGTERM');
      await boot(index);
    },
    async (box, index) => {
      await box.tree.signal('SIGTERM');
      await boot(index);
    },
    (box) => {
      const freeze = (isFrozen) => () => setLink(Object.assign(box, { isFrozen }), isFrozen ? 'silent' : 'up');
      forAWhile(freeze(true), freeze(false));
    },
    (box) =>
      forAWhile(
        () => setLink(box, pick(['down', 'silent', 'deaf'])),
        () => setLink(box, 'up'),
      ),
    () =>
      forAWhile(
        () => Object.assign(database, { isDown: true }),
        () => Object.assign(database, { isDown: false }),
      ),
  ];

  function checkIdleHosts() {
    for (const box of boxes) {
      const isIdle = aliveWhere((run) => run.box === box).length === 0;
      const fitting = database.jobs.filter(
        ({ state, lane }) => isIdle && state === 'waiting' && lane.memory <= box.memory,
      );
      box.idleSince = new Map(fitting.map((job) => [job, box.idleSince.get(job) ?? clock.now()]));
      for (const [job, since] of box.idleSince)
        if (clock.now() - since > 1000) violations.push(`${job.name} waits beside an idle host at ${clock.now()}`);
    }
  }

  for (const index of SIZES.keys()) await boot(index);
  const addedAt = new Map();
  for (let step = 0; step < 240; step++) {
    // Without faults, a rush of jobs comes between two quiet spells.
    const isRush = !hasFaults && step >= 40 && step < 180;
    for (let count = pick(isRush ? [1, 2, 3] : [0, 0, 0, 1, 1, 2]); count > 0; count--) {
      const name = `job${database.jobs.length}`;
      const memory = below(25) === 0 ? 16 : pick([0, 1, 1, 2, 4]);
      addedAt.set(database.add(name, { command: ['work', name], memory, retry: pick([0, 1, 5]) }), clock.now());
    }
    const index = below(boxes.length);
    if (hasFaults && below(25) === 0) await pick(faults)(boxes[index], index);
    if (hasFaults && below(30) === 0 && database.jobs.length > 0) database.cancel(pick(database.jobs));
    await pass(STEP_MS);
    if (!hasFaults) checkIdleHosts();
  }
  const unended = () => database.jobs.filter(({ state }) => state !== 'ended').map(({ name }) => name);
  while (unended().length > 0 && clock.now() < 1_800_000) await pass(1000);

  for (const job of database.jobs) {
    const own = runs.filter((run) => run.job === job).map(({ process }) => process);
    const { name, result, data, attempts } = job;
    if (own.length > attempts || attempts > data.retry + 1) violations.push(`${name} ran ${own.length} times`);
    if (result?.state === 'finished' && own.at(-1)?.status?.code !== 0) violations.push(`${name} had not finished`);
    if (['lost', 'failed'].includes(result?.state) && attempts <= data.retry)
      violations.push(`${name} was not retried`);
    if (result?.state === 'cancelled' && !job.isCancelled) violations.push(`nobody cancelled ${name}`);
    if (!hasFaults && result?.state === 'lost') violations.push(`${name} was lost for no reason`);
  }
  // Once it has waited for its bound, and older jobs have started, no younger job may start and delay it further.
  const startOf = (job) => runs.find((run) => run.job === job)?.process.startedAt;
  for (const job of hasFaults ? [] : database.jobs) {
    const older = database.jobs.filter(({ serial }) => serial < job.serial);
    const olderDone = Math.max(0, ...runs.filter((run) => older.includes(run.job)).map((run) => run.process.startedAt));
    if (startOf(job) > Math.max(addedAt.get(job) + 3 * PASS_MS, olderDone) + LONGEST_JOB_MS + 1500)
      violations.push(`${job.name} was starved`);
  }
  const ended = boxes.filter(({ tree }) => tree.summary).length;
  return { violations, unended: unended(), ended, leftRunning: aliveWhere(() => true).length };
}

const seeds = Array.from({ length: SEEDS }, (_, seed) => seed);
const ALL_WELL = { violations: [], unended: [], ended: 0, leftRunning: 0 };

test.each(seeds)(
  'seed %i: with faults, every job ends, none runs twice at once, and no host is overcommitted',
  async (seed) => {
    expect(await simulate(seed, true)).toEqual(ALL_WELL);
  },
);

test.each(seeds.slice(0, SEEDS / 2))(
  'seed %i: without faults, no job is starved or waits beside an idle host',
  async (seed) => {
    expect(await simulate(seed, false)).toEqual(ALL_WELL);
  },
);
