import { describe, expect, test } from 'vitest';
import { member } from '../support/manifests.ts';
import { AS_PID_1, lacksNamespaces, lacksRoot, portableLacks } from '../support/programs.ts';
import { copyOfJann, JANN, project } from '../support/sandbox.ts';

describe('forwardSignals', () => {
  test('SIGUSR1 reaches each program, past a wrapping shell, and opens no inspector', async () => {
    const wrapped = '{ name: b, run: \'node "$FIXTURES/member.js" b; true\', ready: { log: up } }';
    const trapping =
      '{ name: c, run: "trap \'echo c SIGUSR1 >> log\' USR1; sleep 300 & echo up; wait; wait", ready: { log: up } }';
    const box = project(`parallel: [${member('a')}, ${wrapped}, ${trapping}]`);
    const run = await box.start().ready();
    run.signal('SIGUSR1');
    await expect.poll(() => box.lines('log').slice(2).sort()).toEqual(['a SIGUSR1', 'b SIGUSR1', 'c SIGUSR1']);
    const { code, stderr } = await run.stop();
    expect([code, /debugger|inspector/i.test(stderr)]).toEqual([0, false]);
  });

  test('replaces the default, and a listed SIGHUP no longer stops the tree', async () => {
    const box = project('forwardSignals: [HUP]\nrun: trap "echo hup" HUP; sleep 300 & echo up; wait; wait');
    const run = await box.start().sees('| up');
    run.signal('SIGUSR1');
    run.signal('SIGHUP');
    await run.sees('| hup');
    expect((await run.stop()).code).toBe(0);
  });
});

describe('user', () => {
  const SHOW = 'task: echo "$(id -u) $(id -G) $HOME $USER" > /dev/stdout; grep ^Uid /proc/self/status';

  describe.skipIf(lacksRoot() || lacksNamespaces() || portableLacks('give supplementary groups'))(
    'with users of our own',
    () => {
      const files = {
        passwd: 'shop:x:4000:4001::/srv/shop:/bin/false\n',
        group: 'shop:x:4001:\nmail:x:4002:x,shop\nweb:x:4003:\n',
      };
      const run = (manifest) => {
        const box = project(manifest, files);
        const script = `chmod 755 .; mount --bind passwd /etc/passwd; mount --bind group /etc/group; exec node ${JANN} up --raw`;
        return box.spawn('unshare', [...AS_PID_1, 'sh', '-ec', script]).done;
      };

      test.each([
        ['shop', '4000 4001 4002 /srv/shop shop'],
        ['4000', '4000 4001 4002 /srv/shop shop'],
        ['shop:web', '4000 4003 /srv/shop shop'],
        ['5000', '5000 5000 / 5000'],
      ])('%s has its groups, its HOME, /dev/stdout, and no way back to root', async (user, expected) => {
        const uid = expected.split(' ')[0];
        expect((await run(`${SHOW}\nuser: ${user}`)).stdout).toBe(`${expected}\nUid:${`\t${uid}`.repeat(4)}\n`);
      });

      test('jann is itself again for the next member, and env wins over HOME', async () => {
        const { stdout } = await run(`
        ordered:
          - { name: a, task: echo $HOME, user: shop, env: { HOME: /mine } }
          - { name: b, task: id -G; id -ru }
      `);
        expect(stdout).toBe(`/mine\n${process.getgroups().join(' ')}\n0\n`);
      });
    },
  );

  test('that does not exist starts nothing', async () => {
    const box = project('ordered: [{ name: a, run: touch ran }, { name: b, run: x, user: no-such-user }]');
    expect(await box.run()).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('there is no user "no-such-user"'),
    });
    expect(box.exists('ran')).toBe(false);
  });

  test('other than our own needs root', async () => {
    const box = project('run: x\nuser: root');
    const { code, stderr } = await box.spawn(
      'node',
      [copyOfJann(box), 'up'],
      process.getuid() === 0 ? { uid: 65_534 } : {},
    ).done;
    expect([code, stderr]).toEqual([2, 'jann: cannot start main: only root can run a command as "root"\n']);
  });
});
