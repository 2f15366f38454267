import { describe, expect, test, vi } from 'vitest';
import { SharedPool } from '../../../src/cli/commands/jobs/shared/shared-pool.ts';
import { PostgresQueue } from '../../../src/queue/postgres/postgres-queue.ts';
import { databaseServer, lacksDatabase } from '../../support/databases.ts';

const { randomUUID } = vi.hoisted(() => ({ randomUUID: vi.fn() }));
vi.mock(import('node:crypto'), async (importOriginal) => {
  const crypto = await importOriginal();
  return { ...crypto, randomUUID: randomUUID.mockImplementation(crypto.randomUUID) };
});

describe.skipIf(lacksDatabase('postgres'))('a submit to a shared queue', () => {
  const server = databaseServer('postgres');

  async function submitter({ url }, flags = {}) {
    const pool = await SharedPool.open(url, 'builds', flags, async () => {});
    const messages = async () => {
      const all = [];
      for await (const message of pool.submit([{ command: ['true'] }])) all.push(message);
      return all;
    };
    return { pool, messages };
  }
  const statesIn = (database) =>
    database.query("SELECT COALESCE(return_value ->> 'state', state::text) AS state FROM jann_queue.job");

  test.each([{}, { wait: true }])('adds nothing if it is cancelled while it connects, with %j', async (flags) => {
    const database = await server.newDatabase();
    const { pool, messages } = await submitter(database, flags);
    const sent = messages();
    await pool.cancel();
    expect({ messages: await sent, jobs: await statesIn(database) }).toEqual({ messages: [], jobs: [] });
  });

  test('cancels its job again if the first cancel has overtaken it', async () => {
    const database = await server.newDatabase();
    const { pool, messages } = await submitter(database);
    const { add } = PostgresQueue.prototype;
    vi.spyOn(PostgresQueue.prototype, 'add').mockImplementationOnce(async function (jobs) {
      await pool.cancel();
      await add.call(this, jobs);
    });
    expect({ messages: await messages(), jobs: await statesIn(database) }).toEqual({
      messages: [],
      jobs: [{ state: 'cancelled' }],
    });
  });

  test('is not taken for a repetition of another that has drawn the same name', async () => {
    const database = await server.newDatabase();
    for (const rest of ['1', '2']) {
      randomUUID.mockReturnValueOnce(`0123abcd-${rest}`);
      const { messages } = await submitter(database);
      expect(await messages()).toEqual([{ type: 'admitted', name: 'builds.0123abcd' }]);
    }
    expect(await statesIn(database)).toHaveLength(2);
  });
});
