import { chmodSync, readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { project } from '../../support/sandbox.ts';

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
