import { mkdirSync, readdirSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { until } from '../../support/manifests.ts';
import { stateOf } from '../../support/processes.ts';
import { project, sandbox } from '../../support/sandbox.ts';

const WEB = 'name: web\nrun: sleep 300';
const said = (code, pattern) => ({ code, stderr: expect.stringMatching(pattern) });

describe('a tree that was started through a link', () => {
  async function flipped(line) {
    const box = sandbox({ 'r1/jann.yaml': WEB, 'r2/jann.yaml': WEB });
    symlinkSync('r1', box.path('current'));
    const run = await box.shell(line).ready();
    expect(JSON.parse((await box.jann('ps --json')).stdout)).toHaveLength(1);
    await box.shell('ln -sfn r2 current').done;
    return { box, run };
  }

  test.each([
    ['jann up -f "$PWD/current/jann.yaml"', 'jann down -f current'],
    ['jann up -f current', 'jann down -f r1'],
    ['jann up -f current', 'rm -r r1 current; jann down -f current'],
    ['cd current; jann up', 'cd current; jann down'],
    ['jann up -f current', 'cd r1; rm -r ../r1; jann down'],
    ['cd current; jann up', 'mkdir r2/src; cd current/src; jann down'],
  ])('by `%s` is stopped by `%s` after the link has moved', async (up, down) => {
    const { box, run } = await flipped(up);
    expect(await box.shell(down).done).toMatchObject(said(0, /the run ended/));
    await run.done;
    expect(readdirSync(box.path('run'))).toEqual([]);
  });

  test("is not taken for a tree of the link's new target", async () => {
    const { box } = await flipped('jann up -f current');
    expect(await box.jann('status -f r2')).toMatchObject(said(1, /is not running/));
  });
});

test('a subdirectory reaches the tree above and names it, but starts nothing, and prefers a manifest of its own', async () => {
  const box = project(WEB, { 'lib/jann.yaml': WEB });
  mkdirSync(box.path('src/deep'), { recursive: true });
  const inside = (directory, ...args) => box.run(args, { cwd: box.path(directory) });
  expect(await inside('src/deep', 'up')).toMatchObject(said(2, /there is \.\.\/\.\.\/jann\.yaml/));
  const run = await box.start().ready();
  mkdirSync(box.path('lib/src'));
  expect(await inside('lib/src', 'status')).toMatchObject(said(1, /is not running\n.*is running; name it/));
  expect(await inside('lib', 'down')).toMatchObject(said(0, /jann\.yaml is not running\n.*is running; name it/));
  expect(await inside('src/deep', 'down')).toMatchObject(said(0, `^jann: using ${box.path('jann.yaml')}\n`));
  expect((await run.done).code).toBe(0);
});

test('another copy says what to type instead, ps lists every tree, and down --all stops those of one manifest', async () => {
  const box = project(WEB, { 'other/jann.yaml': WEB });
  const first = await box.start().ready();
  const [named, second] = await Promise.all([
    box.start(['up', '--instance', 'b']).ready(),
    box.start(['up', 'web']).ready(),
  ]);
  await box.jann('up -d -f other --instance c --log-file c.log');
  expect(named.stderr).not.toContain('already');
  expect(second.stderr).toMatch(/jann\.yaml is already running .*`jann restart web --instance \w+`/);
  expect(await box.jann('up -- true')).toMatchObject(said(0, /already running .*`jann exec --instance \w+ -- CMD`/));

  const { stdout } = await box.run(['ps'], { cwd: '/' });
  expect(stdout).toMatch(new RegExp(`^${first.pid} +${first.pid} +ready +\\S+ +${box.path('jann.yaml')}$`, 'm'));
  expect(await box.jann('down --all')).toMatchObject(said(0, /instance b: the run ended/));
  await Promise.all([first.done, named.done, second.done]);
  expect(JSON.parse((await box.jann('ps --json')).stdout)).toMatchObject([
    { instance: 'c', state: 'ready', manifest: box.path('other/jann.yaml'), log: box.path('c.log') },
  ]);
  expect(await box.jann('down --all')).toMatchObject(said(0, /is not running/));
});

test('commands give up on a jann that is frozen, but not on one that is only slow', async () => {
  const box = project(`ordered: [{ name: slow, task: "echo working; ${until('go')}" }, { name: web, run: sleep 300 }]`);
  const copy = (id) => box.start(['up', '--instance', id]).sees('working');
  const [frozen] = await Promise.all([copy('frozen'), copy('slow')]);
  const follower = await box.start(['logs', '-f', '--instance', 'frozen']).sees('working');
  const patient = box.jann('wait --instance slow');
  frozen.signal('SIGSTOP');
  await expect.poll(() => stateOf(frozen.pid)).toBe('T');
  const [status, restart, ps] = await Promise.all(
    ['status --instance frozen', 'restart slow --instance frozen', 'ps'].map((line) => box.jann(line)),
  );
  expect({ status, restart }).toMatchObject({ status: said(1, /not answered for 10s/), restart: said(1, /frozen/) });
  expect(ps.stdout).toMatch(/^frozen +not answering/m);
  box.write('go');
  expect((await patient).code).toBe(0);
  expect(follower.child.exitCode).toBeNull();
}, 60_000);

describe('a detached run', () => {
  test('shows the warnings of start-up', async () => {
    const box = sandbox({ Procfile: 'web: sleep 300\nstray line' });
    mkdirSync(box.path('run'), { mode: 0o755 });
    expect(await box.jann('up -d')).toMatchObject(said(0, /this line is skipped[\s\S]*cannot reach this run/));
  });

  test('that has failed is explained by status, logs and wait, until another run begins', async () => {
    const box = project(`name: web\nrun: "${until('go')}; echo disk full; exit 7"`);
    const id = (await box.jann('up -d --log-file out.log')).stdout.trim();
    box.write('go');
    await expect.poll(box.survivors).toEqual([]);
    const story =
      /is not running\n.*ended .* ago\n.*web exited with code 7[\s\S]*disk full[\s\S]*output is in .*out\.log/;
    const [status, logs, wait, byId] = await Promise.all(
      ['status', 'logs web', 'wait --timeout 0', `status --instance ${id}`].map((line) => box.jann(line)),
    );
    expect({ status, logs, wait, byId }).toMatchObject({
      status: said(1, story),
      logs: said(1, story),
      wait: said(7, story),
      byId: said(1, /disk full/),
    });
    const records = readdirSync(box.path('state/jann/runs')).map((name) => box.path(`state/jann/runs/${name}`));
    expect(new Set(records.map((path) => statSync(path).mode & 0o777))).toEqual(new Set([0o600]));

    rmSync(box.path('go'));
    const run = await box.start().ready();
    await run.stop();
    expect((await box.jann('status')).stderr).toBe('jann: jann.yaml is not running\n');
  });

  test.each([
    ['done its work', 'task: "true"', '', 0, /^$/],
    ['been stopped', WEB, 'jann down', 124, /jann down was run/],
    ['been killed', WEB, 'kill -9 $id', 1, /did not record its end/],
  ])('that has %s answers a late wait', async (_, manifest, then, code, message) => {
    const box = project(manifest);
    await box.shell(`id=$(jann up -d); ${then}`).done;
    await expect.poll(box.survivors).toEqual([]);
    expect(await box.jann('wait --timeout 0')).toMatchObject(said(code, message));
  });

  test('keeps a bounded number of records, and a damaged one counts as none', async () => {
    const old = Array.from({ length: 250 }, (_, index) => [`state/jann/runs/old-${index}.json`, '{}']);
    const box = project(WEB, Object.fromEntries(old));
    await box.shell('jann up -d && jann down').done;
    const names = readdirSync(box.path('state/jann/runs'));
    expect(names).toHaveLength(200);
    for (const name of names) box.write(`state/jann/runs/${name}`, '{"log":"x","end":{}}');
    expect(await box.jann('status')).toMatchObject({ code: 1, stderr: 'jann: jann.yaml is not running\n' });
  });
});
