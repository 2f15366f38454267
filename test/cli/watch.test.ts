import { expect, test } from 'vitest';
import { member } from '../support/manifests.ts';
import { project } from '../support/sandbox.ts';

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
  const box = project('task: cat build/out/a || true\nwatch: build/out');
  const run = await box.start().ready();
  for (const version of ['v1', 'v2']) {
    box.write('build/out/a', `${version}\n`);
    await run.sees(`| ${version}`);
    const before = causes(run).length;
    await box.shell('rm -r build').done;
    await expect.poll(() => causes(run).length).toBeGreaterThan(before);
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
