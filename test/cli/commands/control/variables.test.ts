import { describe, expect, test } from 'vitest';
import { copyOfJann, JANN, project, sandbox } from '../../../support/sandbox.ts';

const TREE = `
  env: { URL: "http://localhost:\${WEB_PORT}/", odd.name: x }
  parallel:
    - { name: web, run: "echo from web; sleep 300", ports: { admin: auto }, port: auto, env: { ROLE: web }, ready: { log: . } }
    - { name: job, run: "echo from job; sleep 300", port: auto, replicas: 1, ready: { log: . } }
    - { name: db, run: "echo from db; sleep 300", ready: { log: . } }
`;

test('env prints the ports as they are now and the root env, and nothing of the caller or the env files', async () => {
  const box = project(TREE, { '.env': 'SECRET=1' });
  await box.start().ready();
  await box.jann('scale job=2');
  const { web, 'job.1': first, 'job.2': second } = await box.members();
  expect(JSON.parse((await box.jann('env --format json')).stdout)).toEqual({
    WEB_PORT: `${web.port}`,
    WEB_PORT_ADMIN: `${web.ports.admin}`,
    JOB_PORT: `${first.port}`,
    JOB_1_PORT: `${first.port}`,
    JOB_2_PORT: `${second.port}`,
    URL: `http://localhost:${web.port}/`,
    'odd.name': 'x',
  });
  expect(await box.shell('eval "$(jann env)"; printenv URL').done).toMatchObject({
    stdout: `http://localhost:${web.port}/\n`,
    stderr: expect.stringMatching(/left out.*odd\.name/),
  });
});

test("exec gives the root's variables or a member's, with the caller's in their usual place", async () => {
  const box = project(TREE, { '.env': 'FILE=file\nBOTH=file' });
  await box.start(['up'], { env: { AT_START: 'start' } }).ready();
  const { web, 'job.1': job } = await box.members();
  const show = ['--', 'sh', '-c', 'echo $FILE $BOTH $AT_START $URL ${ROLE-none} ${PORT-none}'];
  const seenBy = async (...name) =>
    (await box.run(['exec', ...name, ...show], { env: { BOTH: 'caller', URL: 'caller' } })).stdout;
  const common = `file caller start http://localhost:${web.port}/`;
  expect(await seenBy()).toBe(`${common} none none\n`);
  expect(await seenBy('web')).toBe(`${common} web ${web.port}\n`);
  expect(await seenBy('job')).toBe(`${common} none ${job.port}\n`);
  expect(await box.jann('exec wbe -- true')).toMatchObject({ code: 2, stderr: expect.stringContaining('"web"?') });
  expect(await box.jann('exec npm test')).toMatchObject({ code: 2, stderr: expect.stringContaining('after --') });
});

test("a Procfile's env files override the caller, and only entries that use a port publish one", async () => {
  const box = sandbox({ Procfile: 'web: sleep 300\nredis: sleep 300', '.env': 'A=file' });
  await box.jann('start --detach -p 26400');
  expect((await box.jann('env --format dotenv')).stdout).toBe('WEB_PORT=26400\nWEB_1_PORT=26400\n');
  const { stdout } = await box.run(['exec', 'redis', '--', 'printenv', 'A', 'PS'], { env: { A: 'caller' } });
  expect(stdout).toBe('file\nredis.1\n');
});

describe.each([
  ['with native calls', () => JANN],
  ['without them', (box) => copyOfJann(box, [])],
])('exec %s', (_, jannIn) => {
  test('passes stdio, descriptors, signals and the exit code', async () => {
    const box = project('run: sleep 300');
    await box.start().ready();
    const exec = `node ${jannIn(box)} exec --`;
    const script = `echo in | ${exec} sh -c 'cat; echo err >&2; echo three >&3; yes | head -1; exit 9' 3>three`;
    expect(await box.shell(script).done).toMatchObject({ code: 9, stdout: 'in\ny\n', stderr: 'err\n' });
    expect(box.read('three')).toBe('three\n');
    expect((await box.shell(`${exec} no-such-program`).done).code).toBe(127);
    expect((await box.shell(`${exec} ./jann.yaml`).done).code).toBe(126);

    const run = await box
      .shell(`exec ${exec} sh -c 'trap "echo usr1" USR1; echo up; while :; do read x; done'`)
      .sees('up');
    run.signal('SIGUSR1');
    await run.sees('usr1');
    expect((await run.stop('SIGTERM')).signal).toBe('SIGTERM');
  });
});

test('logs takes several names', async () => {
  const box = project(TREE);
  await box.start().ready();
  const { stdout } = await box.jann('logs web job job.1 --raw');
  expect(stdout.trim().split('\n').sort()).toEqual(['from job', 'from web']);
  expect(await box.jann('logs web bd')).toMatchObject({ code: 2, stdout: '' });
});
