import { describe, expect, test } from 'vitest';
import { PASS_MS } from '../../../../src/supervisor/pools/shared/placement.ts';
import { fleet, QUEUE } from './fleet.ts';

const counts = (hosts) => hosts.map(({ spawned }) => spawned.length);

describe('a job is taken', () => {
  test.each(['memory', 'disk'])('by the one host whose %s has room beside its local jobs', async (dimension) => {
    const { join, add, pass, running } = await fleet();
    for (const reserved of [12, 12, 2]) {
      const host = await join(`${dimension}: 16`);
      await host.submit(host.supervisor.nodes.root.name, 'local', { [dimension]: reserved });
    }
    await pass(1000);
    await add('six', { [dimension]: 6 });
    expect(running()).toEqual([['local'], ['local'], ['local', 'six']]);
  });

  test('only when a slot is free, oldest first, and after local jobs that wait', async () => {
    const { join, add } = await fleet();
    const host = await join('max: 1');
    for (const name of ['first', 'second', 'third']) await add(name);
    await host.submit('pool0', 'local');
    for (const name of ['first', 'local', 'second']) await host.exit(name);
    expect(host.spawned).toEqual(['first', 'local', 'second', 'third']);
  });

  test('only from its own queue', async () => {
    const { join, add } = await fleet();
    const host = await join();
    await add('other', { queue: 'deploys' });
    expect(host.spawned).toEqual([]);
  });

  test('by a host that allows its program exactly, and otherwise waits', async () => {
    const { join, add, pass, running, database } = await fleet();
    await join('allow: [make]');
    for (const program of ['make', './make', '/tmp/make', 'make/', 'cc']) await add(program);
    expect(running()).toEqual([['make']]);
    await join('allow: cc');
    await pass();
    expect({ running: running(), handedBack: database.calls.handBack }).toEqual({
      running: [['make'], ['cc']],
      handedBack: 0,
    });
  });

  test('not while a need of the pool is unmet', async () => {
    const { start, add, pass } = await fleet();
    const host = await start(
      `parallel: [{ name: db, run: db, restart: always }, { name: pool, needs: db, dynamic: { ${QUEUE} } }]`,
    );
    await host.ask('stop', 'db');
    const job = await add('build');
    expect(job.state).toBe('waiting');
    await host.ask('restart', 'db');
    await pass(1000);
    expect(host.running).toEqual(['build', 'db']);
  });

  test('by no host whose need has gone down since it asked for the job', async () => {
    const { start, database, pass } = await fleet();
    const manifest = `parallel: [{ name: db, run: db }, { name: pool, needs: db, dynamic: { ${QUEUE} } }]`;
    const host = await start(manifest, { latency: () => 10 });
    const job = database.add('build');
    while (job.state === 'waiting') await pass(1);
    await host.ask('stop', 'db');
    await pass(1000);
    expect(job).toMatchObject({ state: 'waiting', attempts: 0 });
  });
});

describe('equal hosts get equal shares, even if one is nearer to the database', () => {
  const threeHosts = async (options) => {
    const world = await fleet();
    for (const ms of [1, 8, 20]) await world.join('max: 100', { latency: () => ms, ...options });
    await world.pass(1000);
    return world;
  };

  test('of a burst', async () => {
    const { database, hosts, pass } = await threeHosts();
    for (let index = 0; index < 30; index++) database.add(`job${index}`, { command: ['work'] });
    await pass(2000);
    for (const count of counts(hosts)) expect(count).toBeOneOf([9, 10, 11]);
  });

  test('of jobs that come one at a time', async () => {
    const { add, hosts, pass } = await threeHosts({ onSpawn: (process) => process.exitAfter(10) });
    for (let index = 0; index < 30; index++) await add(`job${index}`).then(() => pass(400));
    expect(counts(hosts)).toEqual([10, 10, 10]);
  });

  test('but the share of one that has gone silent is soon taken by the others', async () => {
    const { database, hosts, pass } = await threeHosts();
    hosts[1].link.is = 'silent';
    for (let index = 0; index < 90; index++) database.add(`job${index}`, { command: ['work'] });
    await pass(2500);
    expect(database.jobs.filter(({ state }) => state === 'waiting')).toEqual([]);
  });
});

describe('a big job', () => {
  const churning = {
    onSpawn: (process) => process.argv[0] === 'small' && process.exitAfter(700 + Math.random() * 600),
  };
  const addSmall = (database, count) => {
    for (let index = 0; index < count; index++)
      database.add(`small${database.jobs.length}`, { command: ['small'], memory: 1 });
  };

  test('is passed by small ones for a while, and then gets room', async () => {
    const { join, add, pass, database } = await fleet();
    const host = await join('memory: 4', churning);
    addSmall(database, 4);
    await add('big', { memory: 4 });
    addSmall(database, 500);
    await pass(PASS_MS - 500);
    expect(host.spawned.length).toBeGreaterThan(12);
    expect(host.spawned).not.toContain('big');
    await pass(2500);
    expect(host.running).toEqual(['big']);
  });

  test('has room kept on one host at first, and on the others if that one stays busy', async () => {
    const { join, add, pass, database, hosts } = await fleet();
    await join('memory: 4', churning);
    await add('endless', { memory: 1 });
    await join('memory: 4', churning);
    addSmall(database, 7);
    await pass(300);
    await add('big', { memory: 4 });
    addSmall(database, 500);
    await pass(3 * PASS_MS + 2000);
    expect(hosts[1].running).toEqual(['big']);
  });

  test('leaves to small ones the room that it will not need', async () => {
    const { join, add, pass } = await fleet();
    const host = await join('memory: 10');
    await add('old', { memory: 5 });
    await add('big', { memory: 8 });
    await pass(PASS_MS);
    for (const name of ['a', 'b', 'c']) await add(name, { memory: 1 });
    expect(host.running).toEqual(['a', 'b', 'old']);
    await host.exit('old');
    expect(host.running).toEqual(['a', 'b', 'big']);
  });

  test('holds up nothing where local jobs are in its way', async () => {
    const { join, add, pass } = await fleet();
    const host = await join('memory: 16');
    await host.submit('pool0', 'local', { memory: 12 });
    await add('big', { memory: 6 });
    await pass(4 * PASS_MS);
    await add('small', { memory: 4 });
    expect(host.running).toEqual(['local', 'small']);
  });

  test('that fits no host is never fetched, even among a thousand, and runs once one that fits joins', async () => {
    const { join, add, pass, database, running } = await fleet();
    await join('memory: 4');
    for (let index = 0; index < 1000; index++) database.add(`big${index}`, { command: ['big'], memory: 9 + index });
    await pass(20_000);
    await add('small', { memory: 1 });
    expect({ running: running(), takes: database.calls.take }).toEqual({ running: [['small']], takes: 1 });
    expect(database.calls.survey).toBeLessThan(30);
    await join('memory: 9');
    await pass();
    expect(running()).toEqual([['small'], ['big']]);
  });
});
