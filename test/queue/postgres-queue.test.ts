import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { FORMAT, jobResult } from '../../src/queue/format.ts';
import { openQueue } from '../../src/queue/open.ts';
import { Connections } from '../../src/queue/postgres/connections.ts';
import { databaseServer, lacksDatabase } from '../support/databases.ts';
import { queueBox } from './setup.ts';

const lane = { queue: 'builds', memory: 0, disk: 0, program: 'true' };
const job = (id, wait = false) => ({ lane, id, name: id, data: { format: FORMAT, command: ['true'], retry: 0, wait } });
const FINISHED = jobResult('finished', null, 0);

describe.skipIf(lacksDatabase('postgres'))('the queue on PostgreSQL', () => {
  const server = databaseServer('postgres');

  async function opened() {
    const world = await queueBox(server);
    const open = async () => {
      const queue = await openQueue(world.database.url, {});
      onTestFinished(() => queue.close());
      return queue;
    };
    return { ...world, open, queue: await open() };
  }

  test('is made once by clients that begin together, and a job that is added again is not doubled', async () => {
    const { queue, open } = await opened();
    await Promise.all([queue, await open(), await open()].map((one) => one.add([job('a'), job('b')])));
    await queue.finish(await queue.take(lane, 't#1'), FINISHED);
    await queue.add([job('a'), job('b')]);
    expect(await queue.survey('builds')).toMatchObject({ waiting: [{ lane, count: 1 }], active: [] });
  });

  test('cancels and follows many jobs in short statements, and cancels the last first', async () => {
    const { queue } = await opened();
    const jobs = Array.from({ length: 1200 }, (_, index) => job(`j${index}`));
    await queue.add(jobs);
    const [read, query] = [vi.spyOn(Connections.prototype, 'read'), vi.spyOn(Connections.prototype, 'query')];
    onTestFinished(() => void vi.restoreAllMocks());
    await queue.cancel(jobs);
    const { begun } = await queue.follow(jobs);
    const sizes = (spy) => spy.mock.calls.map(([, [, ids]]) => ids.length);
    expect({
      cancels: sizes(read),
      looks: sizes(query),
      cancelled: begun.filter(({ result }) => result.state === 'cancelled').length,
    }).toEqual({ cancels: [200, 500, 500], looks: [500, 500, 200], cancelled: 1200 });
  });

  test('puts a job back at the front, and ignores the token of an attempt that has ended', async () => {
    const { queue } = await opened();
    await queue.add([job('a'), job('b')]);
    const first = await queue.take(lane, 't#1');
    await queue.handBack(first);
    const second = await queue.take(lane, 't#2');
    await queue.retry(second, 'failed');
    const third = await queue.take(lane, 't#3');
    for (const stale of [first, second])
      await Promise.all([queue.finish(stale, FINISHED), queue.retry(stale, 'stale'), queue.handBack(stale)]);
    expect([second, third]).toMatchObject([
      { id: 'a', attempts: 0 },
      { id: 'a', attempts: 1 },
    ]);
    expect((await queue.survey('builds')).active).toMatchObject([{ id: 'a', token: 't#3', attempts: 1 }]);
  });

  test('trims its history to 1,000 jobs, apart from recent ones, and its events too', async () => {
    const { queue, database } = await opened();
    const jobs = Array.from({ length: 1200 }, (_, index) => job(`job${index}`, index < 50));
    await queue.add([...jobs, job('waits')]);
    await queue.cancel(jobs);
    const count = async (table) => (await database.query(`SELECT count(*)::int FROM jann_queue.${table}`))[0].count;
    const trimAfter = async (seconds) => {
      const at = `to_jsonb((return_value ->> 'at')::bigint - ${seconds * 1000} + seq)`;
      await database.query(`UPDATE jann_queue.job SET return_value = jsonb_set(return_value, '{at}', ${at})`);
      await queue.trim('builds');
      return count('job');
    };
    const kept = { atOnce: await trimAfter(5), afterMinutes: await trimAfter(120), afterAnHour: await trimAfter(3600) };
    expect({ ...kept, events: await count('event'), listed: (await queue.list()).length }).toEqual({
      ...{ atOnce: 1201, afterMinutes: 1051, afterAnHour: 1001 },
      ...{ events: 1000, listed: 101 },
    });
  });

  test('has rows that jann did not write fail or wait, and prints none of their control characters', async () => {
    const { queue, database, host, jann, json } = await opened();
    await queue.add(['data', 'result', 'format', 'token', 'good'].map((id) => job(id)));
    const changes = {
      data: `data = '{"command": 1}', name = e'\\x1b[2Jdata'`,
      result: `state = 'completed', return_value = '[]', processed_by = e'\\x1b[2J', attempts_made = 1`,
      format: `queue = '["builds",2,0,0,"true"]'`,
      token: `state = 'active', lock_token = NULL, data = '{"retry": "many"}'`,
    };
    for (const [id, change] of Object.entries(changes))
      await database.query(`UPDATE jann_queue.job SET ${change} WHERE id = '${id}'`);
    await host();
    const states = () => database.query("SELECT id FROM jann_queue.job WHERE state <> 'completed'");
    await expect.poll(states).toEqual([{ id: 'format' }]);
    expect((await json('jobs')).map(({ error }) => error)).toEqual([
      'was not run: its format is not valid',
      'has a result that cannot be read',
      'was lost: its host died, or could not reach the database',
      null,
    ]);
    expect((await jann('jobs')).stdout).toMatch(/^[^\x1b]+$/);
  });
});
