import { readdirSync, readFileSync, rmSync, truncateSync } from 'node:fs';
import { expect, test } from 'vitest';
import { copyOfJann, JANN, project, ROOT } from '../../support/sandbox.ts';

const LATE_MEMBERS = `
  parallel:
    - { name: web, run: sleep 60 }
    - { name: locked, run: sleep 60, lock: k, autostart: false }
    - { name: watched, run: sleep 60, watch: ["*.txt"], autostart: false }
`;

test.each([
  ['removed', (box) => rmSync(box.path('jann'), { recursive: true })],
  [
    'overwritten in place',
    (box) => {
      for (const name of readdirSync(box.path('jann/dist/cli'))) truncateSync(box.path(`jann/dist/cli/${name}`), 10);
    },
  ],
])('a running jann loads all that it needs after its files are %s', async (_, spoil) => {
  const box = project(LATE_MEMBERS);
  const jann = copyOfJann(box, ['koffi', '@koromix', 'libsql', '@libsql', '@neon-rs', 'detect-libc']);
  const run = await box.spawn(process.execPath, [jann, 'up']).ready();
  spoil(box);
  for (const name of ['locked', 'watched']) expect(await box.jann('restart', name)).toMatchObject({ code: 0 });
  expect(await box.members()).toMatchObject({ locked: { state: 'ready' }, watched: { state: 'ready' } });
  expect(await run.stop()).toMatchObject({ code: 0 });
});

test('the stack of an internal error names the line of the source, also from a cache made elsewhere', async () => {
  const fault = `const { stringify } = JSON;
    JSON.stringify = (value, ...rest) => { if (value?.valid) throw new Error('injected'); return stringify(value, ...rest); };`;
  const box = project('run: x', { 'fault.cjs': fault });
  const env = { XDG_CACHE_HOME: box.path('cache') };
  const check = (jann) => box.spawn(process.execPath, ['-r', './fault.cjs', jann, 'check', '--json'], { env }).done;
  await check(copyOfJann(box, []));
  rmSync(box.path('jann'), { recursive: true });
  const { code, stderr } = await check(JANN);
  const line = Number(/\(src\/cli\/print\.ts:(\d+):\d+\)/.exec(stderr)?.[1]);
  expect(code).toBe(1);
  expect(readFileSync(`${ROOT}src/cli/print.ts`, 'utf8').split('\n')[line - 1]).toContain('JSON.stringify');
});

test('Bun is refused', async () => {
  const box = project('task: touch ran', { 'bun.cjs': "process.versions.bun = '1.2.0';" });
  const result = await box.spawn(process.execPath, ['-r', './bun.cjs', JANN, 'up']).done;
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining('Bun is not supported') });
  expect(box.exists('ran')).toBe(false);
});
