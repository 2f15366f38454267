import { describe, expect, test } from 'vitest';
import { background, DuplicateNamesError, ErrorTrace, ordered, parallel, queueOrdered } from '../../src/index.ts';
import { fake, outcome, settle } from '../support/fake-runner.ts';

function start(group, options?) {
  const log = [];
  const members = ['a', 'b', 'c'].map((name) => fake(name, log));
  const [a, b, c] = members;
  return { a, b, c, log, process: background(group(members, options)) };
}

async function startReady(group, options?) {
  const run = start(group, options);
  for (const member of [run.a, run.b, run.c]) await member.ready();
  run.log.length = 0;
  return run;
}

describe.each([
  ['ordered', ordered, ['c', 'b', 'a']],
  ['queueOrdered', queueOrdered, ['a', 'b', 'c']],
])('%s', (_, group, stopOrder) => {
  test('starts each member when the one before is ready', async () => {
    const { a, b, c, log, process } = start(group);
    await settle();
    expect(log).toEqual(['start a']);
    await a.ready();
    await b.ready();
    expect({ log, ready: await outcome(process.ready()) }).toEqual({
      log: ['start a', 'start b', 'start c'],
      ready: 'pending',
    });
    await c.ready();
    expect(await process.ready()).toBe(true);
  });

  test('stops one member at a time', async () => {
    const run = await startReady(group);
    run.process.signal('SIGINT');
    for (const name of stopOrder) await run[name].end();
    await run.process.wait();
    expect(run.log).toEqual(stopOrder.flatMap((name) => [`${name} SIGINT`, `end ${name}`]));
  });

  test('a later signal reaches only the member that is stopping; SIGKILL reaches all', async () => {
    const run = await startReady(group);
    run.process.signal('SIGTERM');
    run.process.signal('SIGINT');
    await run[stopOrder[0]].end();
    run.process.signal('SIGKILL');
    expect(stopOrder.map((name) => run[name].signals)).toEqual([
      ['SIGTERM', 'SIGINT'],
      ['SIGTERM', 'SIGKILL'],
      ['SIGKILL'],
    ]);
  });

  test.each(['SIGTERM', 'none'])('an end during start-up starts nobody else (%s)', async (terminationSignal) => {
    const { a, b, c, process } = start(group, { terminationSignal });
    await a.ready();
    await a.end();
    await b.ready();
    expect(b.signals).toEqual(terminationSignal === 'none' ? [] : ['SIGTERM']);
    await b.end();
    expect({ ready: await process.ready(), runsOfC: c.runs }).toEqual({ ready: false, runsOfC: 0 });
  });
});

describe('parallel', () => {
  test('starts all at once, is ready when all are, and stops all at once', async () => {
    const { a, b, c, log, process } = start(parallel);
    await c.ready();
    await a.ready();
    expect({ log, ready: await outcome(process.ready()) }).toEqual({
      log: ['start a', 'start b', 'start c'],
      ready: 'pending',
    });
    await b.ready();
    expect(await process.ready()).toBe(true);
    process.signal('SIGINT');
    expect(log.slice(3)).toEqual(['a SIGINT', 'b SIGINT', 'c SIGINT']);
  });

  test('an unasked end sends the termination signal, also during start-up', async () => {
    const { a, b, c } = start(parallel, { terminationSignal: 'SIGQUIT' });
    await b.end();
    expect({ a: a.signals, c: c.signals }).toEqual({ a: ['SIGQUIT'], c: ['SIGQUIT'] });
  });

  test('with no termination signal the others run on, and the group ends when all have', async () => {
    const { a, b, c, log, process } = await startReady(parallel, { terminationSignal: 'none' });
    await a.end(new Error('a failed'));
    await b.end();
    expect({ log, end: await outcome(process.wait()) }).toEqual({ log: ['end a', 'end b'], end: 'pending' });
    await c.end();
    await expect(process.wait()).rejects.toThrow('a failed');
  });
});

test("a task's clean end counts as ready and stops nobody, but its failure does", async () => {
  const [service, good, bad] = ['service', 'good', 'bad'].map((name) => fake(name));
  background(ordered([service, { ...good, task: true }, { ...bad, task: true }]));
  await service.ready();
  await good.end();
  expect({ runsOfBad: bad.runs, signalsToService: service.signals }).toEqual({ runsOfBad: 1, signalsToService: [] });
  await bad.end(new Error('no'));
  expect(service.signals).toEqual(['SIGTERM']);
});

test('an empty group is ready and ends', async () => {
  const process = background(ordered([]));
  expect({ ready: await process.ready(), end: await process.wait() }).toEqual({ ready: true, end: undefined });
});

test('all duplicate names are listed', () => {
  const members = ['a', 'b', 'a', 'c', 'b', 'a'].map((name) => fake(name));
  expect(() => parallel(members)).toThrow(new DuplicateNamesError(['a', 'b']));
});

test('the trace holds every exit, and finds a first cause whose own group ended last', async () => {
  const [db, api, web] = ['db', 'api', 'web'].map((name) => fake(name));
  const process = background(parallel([{ name: 'back', runner: parallel([db, api]) }, web]));
  await db.end(new Error('disk full'));
  await web.end(new Error('no database'));
  await api.end();
  const trace = await outcome(process.wait());
  expect(trace).toBeInstanceOf(ErrorTrace);
  expect(trace.exits.map(({ name, asked }) => [name, asked])).toEqual([
    ['web', true],
    ['back', false],
  ]);
  expect(trace.firstCause.name).toBe('db');
  expect(trace.message.split('\n').slice(1)).toEqual([
    '  web: no database',
    '  back:',
    '    db: disk full',
    '    api: stopped',
  ]);
});

describe('when a member of an inner group fails', () => {
  async function crash(outerOptions?) {
    const log = [];
    const [first, db, cache, web, last] = ['first', 'db', 'cache', 'web', 'last'].map((name) => fake(name, log));
    const infra = { name: 'infra', runner: parallel([db, cache], { terminationSignal: 'SIGINT' }) };
    background(ordered([first, infra, web, last], outerOptions));
    for (const member of [first, db, cache]) await member.ready();
    log.length = 0;
    await cache.end(new Error('crash'));
    await web.ready();
    return { log, db, web };
  }

  test('nothing more starts, and the whole tree still stops in reverse', async () => {
    const { log, db, web } = await crash();
    await web.end();
    await db.end();
    expect(log).toEqual(['end cache', 'web SIGTERM', 'end web', 'db SIGINT', 'end db', 'first SIGTERM']);
  });

  test('it stops at once if the outer group runs on', async () => {
    expect((await crash({ terminationSignal: 'none' })).log).toEqual(['end cache', 'db SIGINT']);
  });
});
