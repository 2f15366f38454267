import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { copyOfJann, project, ROOT } from '../../support/sandbox.ts';

test.each([
  ['with a cache', 'cache'],
  ['with no cache to write to', 'jann.yaml/cache'],
])('a running jann survives `cp` over its native addons, %s', async (_, cache) => {
  const box = project('{ name: web, run: sleep 60, lock: k }');
  mkdirSync(box.path('tmp'), { mode: 0o700 });
  const jann = copyOfJann(box, ['koffi', '@koromix', 'libsql', '@libsql', '@neon-rs', 'detect-libc']);
  const env = { XDG_CACHE_HOME: box.path(cache), TMPDIR: box.path('tmp') };
  const run = await box.spawn(process.execPath, [jann, 'up'], { env }).ready();
  expect(readdirSync(box.path('tmp')), 'temporary files').toEqual([]);
  const copy = `cp -r ${ROOT}node_modules/@koromix ${ROOT}node_modules/@libsql jann/node_modules/`;
  expect(await box.shell(copy).done).toMatchObject({ code: 0 });
  expect(await box.jann('restart web')).toMatchObject({ code: 0 });
  expect(await run.stop()).toMatchObject({ code: 0, stderr: expect.stringContaining('released the lock') });
});

test('a copy is reused, a damaged one is replaced, and old ones make room', async () => {
  const box = project('task: "true"');
  const up = async () =>
    expect(await box.run(['up'], { env: { XDG_CACHE_HOME: box.path('cache') } })).toMatchObject({
      code: 0,
      stderr: expect.not.stringContaining('koffi'),
    });
  const copies = () => readdirSync(box.path('cache/jann')).filter((name) => name.startsWith('addon-'));
  await up();
  const path = box.path(`cache/jann/${copies()[0]}`);
  const [{ ino }, intact] = [statSync(path), readFileSync(path)];
  await up();
  expect(statSync(path).ino).toBe(ino);

  for (let index = 0; index < 10; index++) cpSync(box.path('jann.yaml'), box.path(`cache/jann/addon-${index}`));
  writeFileSync(path, Buffer.from(intact).fill(0, 4096));
  await up();
  expect({ healed: readFileSync(path).equals(intact), copies: copies().length }).toEqual({ healed: true, copies: 6 });
});

test('no copy is made in a temporary directory where another user could replace it', async () => {
  const box = project('run: sleep 60');
  mkdirSync(box.path('tmp'));
  chmodSync(box.path('tmp'), 0o777);
  const env = { XDG_CACHE_HOME: box.path('jann.yaml/cache'), TMPDIR: box.path('tmp') };
  const run = await box.start(['up'], { env }).ready();
  expect(/\S+\/koffi\.node/.exec(readFileSync(`/proc/${run.pid}/maps`, 'utf8'))?.[0]).toContain('/node_modules/');
});
