import { describe, expect, test } from 'vitest';
import { up } from '../harness.ts';

const STACK = 'ordered: [{ name: db, run: db }, { name: web, run: web }]';

test('it names the culprit, quotes its latest run, and lists what was stopped and never started', async () => {
  const tree = await up(`
    ordered:
      - { name: db, run: db }
      - { name: cache, run: cache }
      - { name: migrate, task: migrate, restart: { exitCodes: [1], delay: 1ms } }
      - { name: web, run: web }`);
  await tree.print('migrate', 'try again');
  await tree.exit('migrate', 1);
  await tree.print('migrate', 'no such table');
  await tree.exit('migrate', 3);
  expect(await tree.end()).toEqual({
    exitCode: 3,
    failed: true,
    reason: 'migrate exited with code 3',
    culprit: { name: 'migrate', lastLines: ['no such table'] },
    alsoFailed: [],
    stopped: ['cache', 'db'],
    neverStarted: ['web'],
    cutShort: [],
  });
  expect(tree.events.at(-1)).toMatchObject({ type: 'tree-ended', exitCode: 3 });
});

describe('a failure that was tolerated', () => {
  async function afterLintFailed(options?) {
    const tree = await up(
      `parallel:
        - { name: tools, terminationSignal: none, parallel: [{ name: lint, run: lint }, { name: docs, run: docs }] }
        - { name: web, run: web }`,
      options,
    );
    await tree.exit('lint', 3);
    return tree;
  }

  test.each([7, 0])('is not blamed when another member ends the run with %i', async (code) => {
    const tree = await afterLintFailed();
    await tree.exit('web', code);
    expect(await tree.end()).toMatchObject({ exitCode: code, reason: `web exited with code ${code}` });
  });

  test('is not blamed when the command ends the run', async () => {
    const tree = await afterLintFailed({ command: ['tests'] });
    await tree.exit('tests', 0);
    expect(await tree.end()).toMatchObject({ exitCode: 0, failed: false });
  });

  test.each([
    ['SIGTERM', 3],
    ['SIGINT', 130],
  ])('and then %s is exit %i', async (signal, exitCode) => {
    expect(await (await afterLintFailed()).stop(signal)).toMatchObject({ exitCode });
  });
});

describe("a service's exit 0", () => {
  test.each([
    ['an essential task', 'essential: true', 1, 'db exited with code 0 before tests had finished'],
    ['a task that is not essential', 'essential: false', 0, 'db exited with code 0'],
  ])('cuts short %s', async (_, keys, exitCode, reason) => {
    const tree = await up(`
      ordered: [{ name: back, parallel: [{ name: db, run: db }] }, { name: tests, task: tests, ${keys} }]`);
    await tree.exit('db', 0);
    expect(await tree.end()).toMatchObject({ exitCode, reason });
  });

  test('cuts short a job that waits for room in a pool with a terminationSignal', async () => {
    const tree = await up(`
      terminationSignal: SIGTERM
      dynamic: { max: 1, close: true, members: [{ name: db, run: db }, { name: tests, task: tests }] }`);
    await tree.exit('db', 0);
    expect(await tree.end()).toMatchObject({ exitCode: 1, reason: 'db exited with code 0 before tests had finished' });
  });

  test('cuts short the command', async () => {
    const tree = await up(STACK, { command: ['tests'] });
    await tree.exit('db', 0);
    expect(await tree.end()).toMatchObject({ exitCode: 1, failed: true });
  });
});

describe('during a stop', () => {
  test('that a failure began, Ctrl-C and other failures change nothing', async () => {
    const tree = await up('ordered: [{ name: a, run: a }, { name: b, run: b }, { name: c, run: c }]');
    tree.process('b').ignore();
    await tree.exit('c', 3);
    await tree.signal('SIGINT');
    await tree.exit('a', 4);
    await tree.exit('b');
    expect(await tree.end()).toMatchObject({ exitCode: 3, alsoFailed: ['a exited with code 4'] });
  });

  test.each([
    ['essential: true', 4],
    ['essential: false', 0],
    ['restart: on-failure', 0],
    ['watch: src', 0],
  ])('the crash of a member with %s is exit %i', async (keys, exitCode) => {
    const tree = await up(`ordered: [{ name: db, run: db, ${keys} }, { name: web, run: web }]`);
    tree.process('web').ignore();
    await tree.signal('SIGTERM');
    await tree.exit('db', 4);
    await tree.exit('web');
    expect(await tree.end()).toMatchObject({ exitCode });
    expect(tree.spawned).toEqual(['db', 'web']);
  });

  test('the code with which a member obeys does not count', async () => {
    const tree = await up(STACK, { onSpawn: (process) => process.obey({ code: 9 }) });
    expect(await tree.stop()).toMatchObject({ exitCode: 0 });
  });

  test.each([
    [true, 137],
    [false, 0],
  ])('killing a member with essential: %s is exit %i', async (essential, exitCode) => {
    const tree = await up(`parallel: [{ name: a, run: a, essential: ${essential} }]`);
    tree.process('a').ignore();
    expect(await tree.stop()).toMatchObject({ exitCode });
  });

  test.each([
    [true, 143],
    [false, 0],
  ])('by SIGTERM, cutting short a task with essential: %s is exit %i', async (essential, exitCode) => {
    const tree = await up(`parallel: [{ name: a, task: a, essential: ${essential} }, { name: web, run: web }]`);
    expect(await tree.stop()).toMatchObject({ exitCode });
  });
});

test('output that was lost fails an otherwise clean run', async () => {
  const tree = await up('task: a', { outputLoss: { reason: 'the disk is full', exitCode: 1 } });
  await tree.exit('a');
  expect(await tree.end()).toMatchObject({ exitCode: 1, reason: 'all work is done, but the disk is full' });
});
