import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { project, ROOT, sandbox } from '../support/sandbox.ts';

test('--version is that of the package', async () => {
  const { version } = JSON.parse(readFileSync(`${ROOT}package.json`, 'utf8'));
  expect(await sandbox().run(['--version'])).toMatchObject({ code: 0, stdout: `${version}\n` });
});

test.each([[['--help']], [['up', '--help']], [['help', 'check']]])('%j has examples', async (args) => {
  expect(await sandbox().run(args)).toMatchObject({ code: 0, stdout: expect.stringMatching(/Examples:\n {2}jann /) });
});

test.each([
  [[], 'Usage: jann'],
  [['chekc'], 'Did you mean check?'],
  [['up', '--rwa'], 'Did you mean --raw?'],
  [['up', '--log-format', 'xml'], 'Allowed choices are text, json'],
  [['up', '--raw', '--log-format', 'json'], '--raw does not go with'],
  [['up', '--'], 'there is no command after --'],
  [['check', '--', 'x'], 'takes no command'],
  [['up'], 'there is no jann.yaml'],
  [['up', '-f', 'none.yaml'], 'cannot read none.yaml: no such file'],
  [['check', '-f', '/dev/zero'], 'larger than the limit'],
])('%j is bad usage', async (args, message) => {
  expect(await sandbox().run(args)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
});

describe('check', () => {
  const good = `
    ordered:
      - { name: db, run: [touch, "\${HOME}"], port: auto, ready: { tcp: "\${PORT}" } }
      - { name: w, task: touch ran, replicas: 2 }
  `;
  const bad = 'run: x\nredy: { tcp: 1 }\n';

  test('draws the tree and starts nothing', async () => {
    const box = project(good);
    expect((await box.run(['check'])).stdout.split('\n')).toEqual([
      'jann.yaml is valid',
      '.          ordered',
      '├─ db      run       touch ${HOME}  port auto, ready: tcp',
      '└─ w       replicas',
      '   ├─ w.1  task      touch ran',
      '   └─ w.2  task      touch ran',
      '',
    ]);
    expect(box.exists('ran')).toBe(false);
  });

  test('shows needs and the other life-cycle keys', async () => {
    const box = project(`
      parallel:
        - { name: db, run: x, daemon: true, essential: false }
        - { name: web, run: x, autostart: false, needs: { db: { until: started, restart: true } } }
    `);
    expect((await box.run(['check'])).stdout.split('\n').slice(2, 4)).toEqual([
      '├─ db   run       x  not essential, daemon',
      '└─ web  run       x  needs → db (until started, restarts with it), no autostart',
    ]);
    expect(JSON.parse((await box.run(['check', '--json'])).stdout).tree.members).toMatchObject([
      { daemon: true, essential: false },
      { autostart: false, needs: [{ name: 'db', until: 'started', restart: true }] },
    ]);
  });

  test('points at a problem', async () => {
    const stderr = 'jann.yaml:2:1: unknown key "redy" (did you mean "ready"?)\n  2 | redy: { tcp: 1 }\n    | ^\n';
    expect(await project(bad).run(['check'])).toMatchObject({ code: 2, stdout: '', stderr });
  });

  test('--json gives the tree or the problems', async () => {
    const { tree } = JSON.parse((await project(good).run(['check', '--json'])).stdout);
    expect(tree.members[0]).toEqual({
      name: 'db',
      kind: 'run',
      command: ['touch', '${HOME}'],
      port: 'auto',
      ready: ['tcp'],
    });
    const { code, stdout } = await project(bad).run(['check', '--json']);
    expect(code).toBe(2);
    expect(JSON.parse(stdout)).toMatchObject({ valid: false, problems: [{ file: 'jann.yaml', line: 2, column: 1 }] });
  });
});
