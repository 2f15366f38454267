import { describe, expect, test } from 'vitest';
import { copyOfJann, project, sandbox } from '../support/sandbox.ts';

describe('names', () => {
  const manifest = `
    ordered:
      - { name: first, task: echo }
      - name: both
        parallel: [{ name: left, task: echo }, { name: right, task: echo }]
      - { name: last, task: echo }
  `;

  test('run those members and what is ordered before them', async () => {
    expect((await project(manifest).run(['up', 'right'])).stdout).toBe('first | \nright | \n');
  });

  test('that are unknown start nothing, and get a suggestion', async () => {
    const stderr = 'jann: there is no member "rihgt" (did you mean "right"?)\n';
    expect(await project(manifest).run(['up', 'left', 'rihgt'])).toMatchObject({ code: 2, stdout: '', stderr });
  });
});

describe('the command after --', () => {
  test("has jann's stdio and folder, its arguments as they are, and the root's environment", async () => {
    const box = sandbox({
      'sub/jann.yaml': 'env: { A: root }\nordered: [{ name: db, task: "true", port: auto, env: { A: db } }]',
    });
    const run = box.start(['up', '-f', 'sub', '--', 'sh', '-c', 'cat; echo "$A $DB_PORT $(pwd) $1"', '-', '--raw $A']);
    run.child.stdin.end('typed\n');
    expect((await run.done).stdout).toMatch(new RegExp(`^typed\nroot \\d+ ${box.dir} --raw \\$A\n$`));
  });

  test('does not run when the tree fails', async () => {
    const box = project('task: exit 7');
    expect([(await box.run(['up', '--', 'touch', 'ran'])).code, box.exists('ran')]).toEqual([7, false]);
  });

  test('exits 127 when it is not found, and leaves nothing running', async () => {
    const box = project('run: sleep 300');
    expect([(await box.run(['up', '--', 'no-such-program'])).code, box.survivors()]).toEqual([127, []]);
  });
});

describe('a member', () => {
  test('gets its variables exactly', async () => {
    const box = project(
      `
      task: [node, -p, "JSON.stringify([...'ABCD'].map((name) => process.env[name]))"]
      env: { C: "x; $$(touch pwned) \\"q\\" é", D: "\${A}" }
      `,
      { '.env': "A=\"p@ss=#$ 'é'\\nnext\"\nB='${A}'" },
    );
    const a = "p@ss=#$ 'é'\nnext";
    expect(JSON.parse((await box.run(['up', '--raw'])).stdout)).toEqual([a, '${A}', 'x; $(touch pwned) "q" é', a]);
  });

  test('has its shell text expanded by the shell', async () => {
    expect((await project('task: for i in 1 2; do echo ${i}; done').run(['up', '--raw'])).stdout).toBe('1\n2\n');
  });

  test('runs in the shell and the folder that it names', async () => {
    const box = project('task: echo ${BASH_VERSION:+bash} $PWD\nshell: bash\ncwd: sub', { 'sub/file': '' });
    expect((await box.run(['up', '--raw'])).stdout).toBe(`bash ${box.path('sub')}\n`);
  });

  test('is found on its own PATH, may be a script with no #! line, and starts with no signal ignored or blocked', async () => {
    const box = project('task: [show]\nenv: { PATH: "bin:${PATH}" }', {
      'bin/show': 'grep -E "^Sig(Ign|Blk)" /proc/self/status',
    });
    await box.shell('chmod +x bin/show').done;
    expect((await box.run(['up', '--raw'])).stdout).toMatch(/^SigBlk:\s0+\nSigIgn:\s0+\n$/);
  });

  test('of plain words is a direct child that leads its own process group', async () => {
    const run = project('task: cat /proc/self/stat').start(['up', '--raw']);
    const [pid, , , parent, group] = (await run.done).stdout.split(' ').map(Number);
    expect([parent, group]).toEqual([run.pid, pid]);
  });

  test('with replicas gets consecutive ports', async () => {
    const { stdout } = await project(
      'name: w\ntask: echo $JANN_REPLICA $((PORT - W_PORT))\nport: auto\nreplicas: 3',
    ).run();
    expect(stdout.split('\n').sort()).toEqual(['', 'w.1  | 1 0', 'w.2  | 2 1', 'w.3  | 3 2']);
  });
});

test('without koffi a tree still runs and stops whole', async () => {
  const box = project('ordered: [{ name: a, run: sleep 300 & wait }, { name: b, task: seq 50000; printf end }]');
  const { code, stdout } = await box.spawn('node', [copyOfJann(box, []), 'up', '--', 'true']).done;
  expect([code, stdout.split('\n').slice(-3), box.survivors()]).toEqual([0, ['b    | 50000', 'b    | end', ''], []]);
});
