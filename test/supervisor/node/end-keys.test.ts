import { describe, expect, test } from 'vitest';
import { up } from '../harness.ts';

const loosely = (...members) => up(`{ essential: false, parallel: [${members.join(', ')}] }`);
const WEB = '{ name: web, run: web }';

describe('successCodes', () => {
  test.each([
    ['task', 2, 0],
    ['task', 0, 1],
    ['run', 2, 0],
    ['run', 3, 3],
  ])('a %s that exits %i gives %i', async (kind, code, exitCode) => {
    const tree = await up(`{ ${kind}: job, successCodes: 2 }`);
    await tree.exit('job', code);
    expect(await tree.end()).toMatchObject({ exitCode });
  });

  test('a success is not restarted as a failure, and is reported with its own code', async () => {
    const tree = await up('{ run: job, successCodes: [0, 2], restart: on-failure }');
    await tree.exit('job', 2);
    expect(await tree.end()).toMatchObject({ exitCode: 0, reason: 'main exited with success' });
    expect(tree.eventsOf('ended')).toMatchObject([{ successCode: 2 }]);
  });
});

describe('endsRun', () => {
  test.each([
    ['run', 'failure', 3, 3],
    ['run', 'exit', 0, 0],
    ['task', 'exit', 0, 0],
    ['run', 'failure', 0, undefined],
    ['run', '[exit, skip]', 3, undefined],
  ])('a %s with %s that exits %i ends the run with %s', async (kind, listed, code, exitCode) => {
    const tree = await loosely(WEB, `{ name: job, ${kind}: job, endsRun: ${listed} }`);
    await tree.exit('job', code);
    await tree.pass(1000);
    expect(tree.summary?.exitCode).toBe(exitCode);
  });

  test('a task ends it with its teardown, and nothing starts after it', async () => {
    const onSpawn = (process) => process.argv[0] === 'undo' && process.exitAfter(1, 0);
    const tree = await up(`ordered: [{ name: job, task: job, stop: { run: undo }, endsRun: exit }, ${WEB}]`, {
      onSpawn,
    });
    await tree.exit('job');
    expect(await tree.end()).toMatchObject({ exitCode: 0, reason: 'job has finished' });
    expect(tree.spawned).toEqual(['job', 'undo']);
  });

  test('a clean exit that cuts the command short is a failure', async () => {
    const tree = await up('{ name: web, run: web, essential: false, endsRun: exit }', { command: ['tests'] });
    await tree.exit('web');
    expect(await tree.end()).toMatchObject({ exitCode: 1, reason: expect.stringContaining('before the command') });
  });

  test('a skip ends it with 1, and a failure only once the restarts are used up', async () => {
    const tree = await loosely(
      WEB,
      '{ name: job, task: job, restart: { limit: 1 } }',
      '{ name: next, run: next, needs: job, endsRun: skip }',
    );
    await tree.exit('job', 3);
    await tree.pass(1000);
    expect(tree.running).toEqual(['job', 'web']);
    await tree.exit('job', 3);
    expect(await tree.end()).toMatchObject({ exitCode: 1, reason: expect.stringContaining('next was skipped') });
  });
});

describe('until: succeeded', () => {
  const NEXT = '{ name: next, run: next, needs: { job: succeeded } }';

  test.each(['run', 'task'])('waits for the last exit of a %s', async (kind) => {
    const tree = await loosely(`{ name: job, ${kind}: job, restart: on-failure }`, NEXT);
    await tree.exit('job', 1);
    await tree.pass(1000);
    expect(tree.running).toEqual(['job']);
    await tree.exit('job');
    expect(tree.running).toEqual(['next']);
  });

  test.each([
    [0, 'ready'],
    [1, 'skipped'],
  ])('when the last replica exits %i, the dependant is %s', async (code, state) => {
    const tree = await loosely(WEB, '{ name: job, run: job, replicas: 2 }', NEXT);
    await tree.exit('job.1');
    expect((await tree.states()).next).toBe('pending');
    await tree.exit('job.2', code);
    expect((await tree.states()).next).toBe(state);
  });
});

test('with keepAlive the run outlasts its members, and one can be started again', async () => {
  const tree = await up(`{ essential: false, keepAlive: true, parallel: [${WEB}] }`);
  await tree.exit('web', 3);
  await tree.pass(60_000);
  await tree.ask('restart', 'web');
  expect(tree.running).toEqual(['web']);
  expect(await tree.stop()).toMatchObject({ exitCode: 0 });
});

describe('startRetries', () => {
  const SERVICE = '{ run: web, ready: { uptime: 1s }, restart: { on: never, startRetries: 2 } }';

  test('retries an early exit, even with 0, after growing pauses, and then gives up', async () => {
    const tree = await up(SERVICE);
    for (const pause of [1000, 2000, 0]) {
      await tree.exit('web');
      await tree.pass(pause);
    }
    expect(tree.eventsOf('restarting').map(({ inMs }) => inMs)).toEqual([1000, 2000]);
    expect(await tree.end()).toMatchObject({ exitCode: 1, reason: expect.stringContaining('3 times in a row') });
  });

  test('leaves an end after readiness to `on`, and then counts afresh', async () => {
    const tree = await up(SERVICE.replace('never', 'always, delay: 0'));
    await tree.exit('web', 1);
    await tree.pass(3000);
    await tree.exit('web', 1);
    await tree.exit('web', 1);
    expect(tree.eventsOf('restarting').map(({ inMs }) => inMs)).toEqual([1000, 0, 1000]);
  });
});
