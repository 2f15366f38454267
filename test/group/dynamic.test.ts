import { expect, test } from 'vitest';
import { background, DuplicateNamesError, dynamic, GroupClosedError } from '../../src/index.ts';
import { fake, outcome, settle } from '../support/fake-runner.ts';

function start(options?) {
  const { runner, client } = dynamic(options);
  const [a, b, c] = ['a', 'b', 'c'].map((name) => fake(name));
  return { a, b, c, client, runner, process: background(runner) };
}

async function namesOf(events) {
  const names = [];
  for await (const { name } of events) names.push(name);
  return names;
}

test('is ready at once, and inserts wait for room in the order they came', async () => {
  const { a, b, c, client, process } = start({ max: 1 });
  expect(await process.ready()).toBe(true);
  const [first, second, third] = [a, b, c].map((member) => client.insert(member));
  expect(client.get('a')).toBe(await first);
  expect([await outcome(second), client.get('b')]).toEqual(['pending', undefined]);
  await a.end();
  expect([client.get('a'), client.get('b'), await outcome(third)]).toEqual([undefined, await second, 'pending']);
});

test('an insert before the group runs waits for it', async () => {
  const { runner, client } = dynamic();
  const a = fake('a');
  expect(await outcome(client.insert(a))).toBe('pending');
  background(runner);
  await settle();
  expect(a.runs).toBe(1);
});

test('close refuses new work, lets earlier inserts run, and ends the group after them', async () => {
  const { a, b, c, client, process } = start({ max: 1 });
  void client.insert(a);
  void client.insert(b);
  client.close();
  await client.closed;
  await expect(client.insert(c)).rejects.toThrow(GroupClosedError);
  await a.end();
  expect(await outcome(process.wait())).toBe('pending');
  await b.end();
  await process.wait();
  expect([a.signals, b.runs]).toEqual([[], 1]);
});

test('a signal closes it, reaches all members and turns away those that wait', async () => {
  const { a, b, c, client, process } = start({ max: 2 });
  const [, , waiting] = [a, b, c].map((member) => client.insert(member));
  process.signal('SIGINT');
  await client.closed;
  await expect(waiting).rejects.toThrow(GroupClosedError);
  await a.end();
  await b.end();
  await process.wait();
  expect([a.signals, b.signals, c.runs]).toEqual([['SIGINT'], ['SIGINT'], 0]);
});

test('a failure stops no other member, but fails the group when it ends', async () => {
  const { a, b, client, process } = start();
  await client.insert(a);
  await client.insert(b);
  await a.end(new Error('bad job'));
  client.close();
  await b.end();
  expect([b.signals, (await outcome(process.wait())).firstCause.name]).toEqual([[], 'a']);
});

test('with a termination signal, one end stops the rest and closes the group', async () => {
  const { a, b, client } = start({ terminationSignal: 'SIGINT' });
  await client.insert(a);
  await client.insert(b);
  await a.end();
  expect([b.signals, await outcome(client.closed)]).toEqual([['SIGINT'], undefined]);
});

test('a name is refused while it is in use, and free again afterwards', async () => {
  const { a, client } = start();
  await client.insert(a);
  await expect(client.insert(a)).rejects.toThrow(DuplicateNamesError);
  await a.end();
  await client.insert(a);
  await settle();
  expect(a.runs).toBe(2);
});

test('a late listener gets the last events, and an idle one stalls nothing and misses nothing', async () => {
  const { client, process } = start({ max: 1, replay: 2 });
  const idle = client.exits();
  const names = Array.from({ length: 300 }, (_, index) => `job${index}`);
  for (const name of names) await client.insert({ name, runner: async () => {} });
  client.close();
  await process.wait();
  expect(await namesOf(client.entrances())).toEqual(names.slice(-2));
  expect(await namesOf(client.exits())).toEqual(names.slice(-2));
  expect(await namesOf(idle)).toEqual(names);
});

test('the trace of a long run is bounded and keeps the first failure', async () => {
  const { client, process } = start({ max: 1 });
  for (let index = 0; index < 1000; index++) {
    await client.insert({ name: `job${index}`, runner: () => Promise.reject(new Error('no')) });
  }
  client.close();
  const trace = await outcome(process.wait());
  expect([trace.exits.length, trace.firstCause.name, trace.exits.at(-1).name]).toEqual([200, 'job0', 'job999']);
});

test('bad use is refused', async () => {
  expect(() => dynamic({ max: 0 })).toThrow('at least 1');
  await expect(background(start().runner).wait()).rejects.toThrow('twice');
});
