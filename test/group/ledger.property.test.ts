import fc from 'fast-check';
import { expect, test } from 'vitest';
import { background, dynamic } from '../../src/index.ts';
import { deferred } from '../../src/util/deferred.ts';
import { outcome, settle } from '../support/fake-runner.ts';

const amount = fc.nat(12);
const limits = fc.record({
  max: fc.integer({ min: 1, max: 4 }),
  memory: fc.constant(10),
  disk: fc.integer({ min: 10, max: 30 }),
});
const step = fc.oneof(
  { weight: 20, arbitrary: fc.record({ action: fc.constant('insert'), memory: amount, disk: amount }) },
  { weight: 16, arbitrary: fc.record({ action: fc.constantFrom('end', 'fail', 'remove'), pick: fc.nat() }) },
  { weight: 1, arbitrary: fc.record({ action: fc.constantFrom('close', 'signal') }) },
);

test('under random inserts, exits, closes and signals the ledger adds up, max holds, and nobody passes the queue', async () => {
  let everQueued = 0;
  const property = fc.asyncProperty(limits, fc.array(step, { maxLength: 40, size: 'max' }), async (options, steps) => {
    const { runner, client } = dynamic(options);
    const group = background(runner);
    const jobs = [];
    const inState = (state) => jobs.filter((job) => job.state === state);
    const insert = (resources) => {
      const job = { ...resources, slots: 1, name: `job${jobs.length}`, state: 'queued', end: deferred() };
      const run = () => {
        job.state = 'running';
        return job.end.promise.finally(() => Object.assign(job, { state: 'ended' }));
      };
      jobs.push(job);
      client.insert({ name: job.name, runner: run }, resources).catch(() => Object.assign(job, { state: 'refused' }));
    };

    for (const { action, pick, ...resources } of steps) {
      const job = inState('running')[pick % inState('running').length];
      if (action === 'insert') insert(resources);
      if (action === 'end') job?.end.resolve();
      if (action === 'fail') job?.end.reject(new Error('no'));
      if (action === 'remove') client.remove(`job${pick % jobs.length}`);
      if (action === 'close') client.close();
      if (action === 'signal') group.signal('SIGTERM');
      await settle();

      const capacity = client.capacity();
      for (const [dimension, total] of Object.entries({
        memory: options.memory,
        disk: options.disk,
        slots: options.max,
      })) {
        const allocated = inState('running').reduce((sum, running) => sum + running[dimension], 0);
        expect(capacity[dimension]).toEqual({ total, allocated, remaining: total - allocated });
        expect(allocated).toBeLessThanOrEqual(total);
      }
      const [first] = inState('queued');
      if (!first) continue;
      everQueued++;
      expect(jobs.slice(jobs.indexOf(first)).filter(({ state }) => state === 'running' || state === 'ended')).toEqual(
        [],
      );
      expect(['memory', 'disk', 'slots'].some((dimension) => first[dimension] > capacity[dimension].remaining)).toBe(
        true,
      );
    }

    client.close();
    for (const job of jobs) job.end.resolve();
    expect(await outcome(group.wait())).not.toBe('pending');
    expect(Object.values(client.capacity()).map(({ allocated }) => allocated)).toEqual([0, 0, 0]);
  });
  await fc.assert(property, { seed: 20_262, numRuns: 400 });
  expect(everQueued).toBeGreaterThan(1000);
});
