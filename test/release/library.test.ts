import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT, sandbox } from '../support/sandbox.ts';
import { pinnedPath, RELEASES, readPinned } from './releases.ts';

describe.each(RELEASES)('the library of %s', (release) => {
  test.each(Object.entries(readPinned(release, 'exports.yaml')))('%s has its exports', async (entry, names) => {
    const script = `const all = await import(process.argv[1]);
      console.log(JSON.stringify(Object.keys(all).filter((name) => typeof all[name] === 'function')));`;
    const run = await sandbox().spawn(process.execPath, ['--input-type=module', '-e', script, entry], { cwd: ROOT })
      .done;
    expect(run).toMatchObject({ code: 0, stderr: '' });
    const exported = JSON.parse(run.stdout);
    expect(names.filter((name) => !exported.includes(name))).toEqual([]);
  });

  test('jann/package.json can be imported, and names the command', () => {
    expect(createRequire(import.meta.url)('jann/package.json')).toMatchObject({ bin: { jann: 'bin/jann.js' } });
  });

  test('a program written for it still type-checks', async () => {
    const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
    const options = '--ignoreConfig --noEmit --strict --exactOptionalPropertyTypes --module nodenext --target es2023';
    const args = [tsc, ...options.split(' '), '--lib', 'es2023', pinnedPath(release, 'consumer.ts')];
    expect(await sandbox().spawn(process.execPath, args, { cwd: ROOT }).done).toMatchObject({ code: 0, stdout: '' });
  });
});
