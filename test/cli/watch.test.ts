import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { member } from '../support/manifests.ts';
import { skipping } from '../support/programs.ts';
import { JANN, project } from '../support/sandbox.ts';

/** The paths that jann has named as the cause of a restart. */
const causes = (run) => [...run.stderr.matchAll(/\| (\S+) changed; starting/g)].map(([, path]) => path);

test('a change restarts the member, however the file was saved, and again after that', async () => {
  const box = project('run: cat app.txt; sleep 300\nwatch: app.txt', { 'app.txt': 'v0\n' });
  const run = await box.start().sees('| v0');
  const saves = [
    'echo $V > app.txt',
    'echo $V > .tmp; mv .tmp app.txt',
    'mv app.txt app.txt~; echo $V > app.txt',
    'echo $V > app.txt',
  ];
  for (const [index, save] of saves.entries()) {
    await box.shell(save, { env: { V: `v${index + 1}` } }).done;
    await run.sees(`| v${index + 1}`);
  }
  expect([(await run.stop()).code, box.survivors()]).toEqual([0, []]);
});

test('globs, ignores and the usual clutter are respected, and a burst is one restart', async () => {
  const clutter = [
    'src/a.md',
    'src/a.test.js',
    'src/gen/a.js',
    'src/node_modules/a.js',
    'conf/.git/HEAD',
    'conf/.a.swp',
    'conf/a~',
    'other.js',
  ];
  const box = project(
    `run: echo up; sleep 300\nlogFile: conf/out.log\nwatch: { paths: ["src/**/*.js", conf, "!src/gen"], ignore: "*.test.js", debounce: 500ms }`,
    { 'src/deep/a.js': '', 'conf/a': '' },
  );
  const run = await box.start().sees('| up');
  for (let round = 0; round < 5; round++) box.write('src/deep/a.js', `${round}`);
  await run.sees(/\| up[\s\S]*\| up/);
  // The cause that is named is the last change before the pause, so any of the clutter would show in its place.
  box.write('conf/a', 'x');
  for (const path of clutter) box.write(path, 'x');
  await run.sees(/(\| up[\s\S]*){3}/);
  expect(causes(run)).toEqual(['src/deep/a.js', 'conf/a']);
});

test('a folder that is made later, or removed and made again, is watched', async () => {
  const box = project('task: cat build/out/a || echo gone\nwatch: build/out');
  const run = await box.start().ready();
  for (const version of ['v1', 'v2']) {
    box.write('build/out/a', `${version}\n`);
    await run.sees(`| ${version}`);
    await box.shell('rm -r build').done;
    await run.sees(new RegExp(`\\| ${version}.*\\| gone`, 's'));
  }
});

test('a member that crashes waits for the next change, and brings nothing down', async () => {
  const box = project(
    `ordered: [${member('db')}, { name: build, task: sh build.sh, watch: build.sh }, ${member('web')}]`,
    { 'build.sh': 'exit 3' },
  );
  const run = await box.start().sees('build waits for a change');
  expect([(await box.jann('restart build')).code, box.lines('log')]).toEqual([3, ['db start']]);
  box.write('build.sh', 'true');
  await run.ready();
  box.write('build.sh', 'exit 4');
  await run.sees(/exited with code 4\n.*waits for a change/);
  expect([box.lines('log'), (await run.stop()).code]).toEqual([['db start', 'web start'], 0]);
});

test('with a command after --, jann warns that a watched member cannot fail the run', async () => {
  const { code, stderr } = await project('name: web\nrun: sleep 300\nwatch: src').jann('up -- true');
  expect([code, stderr]).toEqual([
    0,
    expect.stringContaining('web has `watch`, so its failure will not fail this run'),
  ]);
});

test.each([
  ['--detach', 'jann up -d --log-file out.txt > id.txt 2> errors.txt'],
  ['a redirection', 'jann up > out.txt 2>&1 &'],
])("jann's own files restart nobody: its output under %s, any member's log, and lock stores", async (_, line) => {
  const box = project(`
    parallel:
      - { name: web, run: echo up; sleep 300, watch: { paths: ., debounce: 1ms }, lock: { key: a, store: "sqlite:locks.db" } }
      - name: talker
        run: seq 100; sleep 300
        autostart: false
        replicas: 2
        logFile: { path: "logs/\${JANN_REPLICA}.log", maxSize: 100, keep: 1 }
        lock: b
    `);
  const sees = (text) => expect.poll(() => box.read('out.txt')).toMatch(text);
  await box.shell(line).exited;
  await sees('ready in');
  await box.jann('restart talker');
  await expect.poll(() => box.read('logs/2.log')).toMatch(/100\n$/);
  box.write('edited');
  await sees(/edited changed[\s\S]*\| up/);
  await box.jann('down');
  expect([...new Set(causes({ stderr: box.read('out.txt') }))]).toEqual(['edited']);
});

test('jann warns of a path that matches nothing, once for all replicas', async () => {
  const box = project('run: sleep 300\nreplicas: 3\nwatch: { paths: [src, scr], gitignore: true }', { 'src/a': '' });
  const { stderr } = await box.jann('up -- true');
  expect(stderr.match(/the watched path .*/g)).toEqual(['the watched path "scr" matches nothing yet']);
});

test('jann warns of a member that keeps restarting itself', async () => {
  const run = project('run: echo $$ > app.pid; sleep 300\nwatch: { paths: ., debounce: 10ms }').start();
  await run.sees('restarting itself');
  expect(run.stderr).toContain('if it writes app.pid');
});

const inUserNamespace = (script) => ['-Ur', 'sh', '-c', `echo 5 > /proc/sys/user/max_inotify_watches && ${script}`];
const cannotLimit = spawnSync('unshare', inUserNamespace('true')).status !== 0 && skipping('no user namespaces');

test.skipIf(cannotLimit)('running out of inotify watches is one warning, which names the limit', async () => {
  const box = project('run: sleep 300\nwatch: src', Object.fromEntries([...'abcdefgh'].map((d) => [`src/${d}/a`, ''])));
  const { code, stderr } = await box.spawn('unshare', [...inUserNamespace('exec "$0" up -- true'), JANN]).done;
  expect(stderr.match(/cannot be watched: .*/g)).toEqual([expect.stringContaining('fs.inotify.max_user_watches')]);
  expect(code).toBe(0);
});
