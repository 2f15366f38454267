import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { member, until } from '../support/manifests.ts';
import { childrenOf, stateOf } from '../support/processes.ts';
import { AS_PID_1, lacksNamespaces, portableLacks } from '../support/programs.ts';
import { copyOfJann, JANN, project } from '../support/sandbox.ts';

describe.skipIf(lacksNamespaces() || portableLacks('reap orphans, as PID 1 must'))('as PID 1', () => {
  async function start(box, nodeFlags = []) {
    const run = box.spawn('unshare', [...AS_PID_1, 'node', ...nodeFlags, JANN, 'up']);
    await expect.poll(() => childrenOf(run.pid)).toHaveLength(1);
    return { run, pid: childrenOf(run.pid)[0] };
  }

  test("1,000 orphans leave no zombie, and take no member's exit code", async () => {
    const box = project(`
      run: for i in $(seq 1000); do (true &); done; echo made; ${until('go')}; for i in $(seq 50); do (true &); done; exit 7
    `);
    const { run, pid } = await start(box);
    await run.sees('made');
    await expect.poll(() => childrenOf(pid).filter((child) => stateOf(child) === 'Z')).toEqual([]);
    box.write('go');
    expect((await run.done).code).toBe(7);
  });

  test.each([
    ['SIGTERM', 0],
    ['SIGINT', 130],
  ])('%s stops the tree in order, with exit code %i', async (signal, code) => {
    const box = project(`ordered: [${member('a')}, ${member('b')}]`);
    const { run, pid } = await start(box);
    await run.ready();
    process.kill(pid, signal);
    expect((await run.done).code).toBe(code);
    expect(box.lines('log').slice(2)).toEqual([`b ${signal}`, 'b exit', `a ${signal}`, 'a exit']);
  });

  test('a signal that comes while the rest of jann is still loading is not lost', async () => {
    const box = project('run: touch started; sleep 300');
    // Loading the program's second part is held up until the test has sent its signal.
    box.write(
      'slow.cjs',
      `
      const fs = require('node:fs');
      const { readFileSync } = fs;
      fs.readFileSync = (path, ...rest) => {
        if (String(path).includes('/program-')) for (fs.writeFileSync('loading', ''); !fs.existsSync('go'); );
        return readFileSync(path, ...rest);
      };
    `,
    );
    const { run, pid } = await start(box, ['--require', './slow.cjs']);
    await expect.poll(() => box.exists('loading')).toBe(true);
    process.kill(pid, 'SIGTERM');
    box.write('go');
    expect([(await run.done).code, box.exists('started')]).toEqual([0, false]);
  });

  test('it runs in an image with only Node: no shell, no home, no temp folder, read-only, as an unknown user', async () => {
    const box = project(`
      ordered:
        - { name: a, task: [/node, -e, "require('fs').writeFileSync('/proc/self/fd/1', 'uid ' + process.getuid())"] }
        - { name: b, run: /node -e process.exitCode=5 }
    `);
    copyOfJann(box);
    const libraries = execFileSync('ldd', [process.execPath], { encoding: 'utf8' }).match(/\/\S+/g);
    for (const path of libraries) cpSync(path, box.path(path), { dereference: true });
    cpSync(process.execPath, box.path('node'), { dereference: true });
    mkdirSync(box.path('proc'));
    execFileSync('chmod', ['-R', 'a+rX,a-w', box.dir]);
    const jail = [`--root=${box.dir}`, '--setuid=54321', '--setgid=54321'];
    const { code, stdout, stderr } = await box.spawn('unshare', [
      ...AS_PID_1,
      ...jail,
      '/node',
      '/jann/bin/jann.js',
      'up',
    ]).done;
    expect([code, stdout]).toEqual([5, 'a    | uid 54321\n']);
    expect(stderr).not.toContain('missing');
  });
});
