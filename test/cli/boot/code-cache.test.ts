import { chmodSync, readdirSync, readFileSync, renameSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { LARGE_TREE } from '../../../src/cli/run/young-generation.ts';
import { copyOfJann, project } from '../../support/sandbox.ts';

test('compiled code is kept and reused, and a cache that is damaged or open to others is replaced', async () => {
  const box = project('run: x');
  const check = async () =>
    expect((await box.run(['check'], { env: { XDG_CACHE_HOME: box.path('cache') } })).code).toBe(0);
  await check();
  const path = box.path(`cache/jann/${readdirSync(box.path('cache/jann'))[0]}`);
  const isReplacedAfter = async (spoil) => {
    spoil();
    const { ino } = statSync(path);
    await check();
    return statSync(path).ino !== ino;
  };
  expect(await isReplacedAfter(() => {})).toBe(false);
  expect(await isReplacedAfter(() => truncateSync(path, readFileSync(path).length >> 1))).toBe(true);
  const zeroBlock = () => {
    const bytes = readFileSync(path);
    writeFileSync(path, bytes.fill(0, bytes.length >> 1, (bytes.length >> 1) + 4096));
  };
  expect(await isReplacedAfter(zeroBlock)).toBe(true);
  expect(await isReplacedAfter(() => {})).toBe(false);
  expect(await isReplacedAfter(() => chmodSync(path, 0o666))).toBe(true);
});

test("a cache that is shipped beside the code is used, and the user's cache gets only what is damaged in it", async () => {
  const box = project('run: x');
  const jann = copyOfJann(box, []);
  const cachesWrittenByCheck = async () => {
    const { code } = await box.spawn(process.execPath, [jann, 'check'], { env: { XDG_CACHE_HOME: box.path('cache') } })
      .done;
    expect(code).toBe(0);
    return box.exists('cache/jann') ? readdirSync(box.path('cache/jann')) : [];
  };
  const [name] = await cachesWrittenByCheck();
  renameSync(box.path('cache/jann'), box.path('jann/dist/cli/cache'));
  const shipped = box.path(`jann/dist/cli/cache/${name}`);
  // A umask of 002 does this to every file that is copied.
  chmodSync(shipped, 0o664);
  expect(await cachesWrittenByCheck()).toEqual([]);

  const { size } = statSync(shipped);
  truncateSync(shipped, size - 1);
  expect(await cachesWrittenByCheck()).toEqual([name]);
  expect(statSync(box.path(`cache/jann/${name}`)).size).toBeLessThan(size);
});

/** Runs `jann up` in `box` with a cache of its own, and tells the versions of that cache's file apart. */
function cachedUp(box) {
  const name = () =>
    box.exists('cache/jann') && readdirSync(box.path('cache/jann')).find((file) => file.endsWith('-up'));
  return {
    start: () => box.start(['up'], { env: { XDG_CACHE_HOME: box.path('cache') } }).ready(),
    version: () => (name() ? statSync(box.path(`cache/jann/${name()}`)).mtimeMs : undefined),
  };
}

test('a first run saves its cache while it runs, and only the second run completes it', async () => {
  const { start, version } = cachedUp(project('run: sleep 60'));
  const first = await start();
  await expect.poll(version).toBeDefined();
  await first.stop();
  const early = version();
  await (await start()).stop();
  const complete = version();
  expect(complete).not.toBe(early);
  await (await start()).stop();
  expect(version()).toBe(complete);
});

test('a large tree, which changes a flag of V8, leaves a cache that the next start accepts', async () => {
  const box = project(
    `parallel: [{ name: a, run: sleep 60 }, ${Array.from({ length: LARGE_TREE }, (_, index) => `{ name: m${index}, run: x, autostart: false }`)}]`,
  );
  const { start, version } = cachedUp(box);
  // The first may have saved early.
  for (const _ of [1, 2]) await (await start()).stop();
  box.write('jann.yaml', 'run: sleep 60');
  const saved = version();
  await (await start()).stop();
  expect(version()).toBe(saved);
});
