import { execFileSync } from 'node:child_process';
import { describe, expect, test } from 'vitest';
import { until } from '../support/manifests.ts';
import { environmentOf, isAlive } from '../support/processes.ts';
import { AS_PID_1, findProgram, lacks, lacksNamespaces, lacksRoot, portableLacks } from '../support/programs.ts';
import { copyOfJann, JANN, project } from '../support/sandbox.ts';

const SLEEPER = 'echo $$ > pid; exec sleep 300';

describe.skipIf(lacksNamespaces() || lacks('dash', 'bash', 'busybox'))("the user's variables", () => {
  const HOSTILE = {
    TMOUT: '0.01',
    SHELLOPTS: 'errexit:noglob:nounset',
    'BASH_FUNC_kill%%': '() { :; }',
    SCRIPT: 'exit',
  };

  test.each(['dash', 'bash', 'busybox'])('do not reach a guardian that is %s', async (shell) => {
    const box = project(
      `run: [node, -e, "require('fs').writeFileSync('pid', process.pid + '\\\\n'); setTimeout(Date, 3e5)"]`,
    );
    const variables = Object.entries(HOSTILE).map(([name, value]) => `${name}=${value}`);
    const script = 'mount --bind "$0" "$(readlink -f /bin/sh)" && exec env "$@"';
    const run = box.spawn('unshare', [
      '-m',
      'bash',
      '-c',
      script,
      findProgram(shell),
      ...variables,
      'node',
      JANN,
      'up',
    ]);
    await run.ready();
    const member = await box.pidIn('pid');
    const names = box.guardians().map((pid) => environmentOf(pid).map((entry) => entry.split('=')[0]));
    expect(names).toEqual([['SCRIPT', 'PATH', 'LC_ALL']]);
    expect(isAlive(member)).toBe(true);
    run.signal('SIGKILL');
    await expect.poll(box.survivors).toEqual([]);
  });
});

describe.skipIf(lacksRoot() || lacks('su'))('a child of su -c, which has a session and limits of its own,', () => {
  async function start() {
    const box = project(
      `{ lock: { key: k, ttl: 2s }, run: [su, -s, /bin/sh, root, -c, 'unset JANN_MARK; ${SLEEPER.replace('$$', () => '$$$$')}'] }`,
    );
    return { run: box.start(), pid: await box.pidIn('pid') };
  }

  test.each([
    ['killed', 'SIGKILL'],
    ['frozen past its lease', 'SIGSTOP'],
  ])('goes when jann is %s', async (_, signal) => {
    const { run, pid } = await start();
    run.signal(signal);
    await expect.poll(() => isAlive(pid)).toBe(false);
  });
});

describe.skipIf(lacksRoot() || lacks('setpriv', 'prlimit'))('at the process limit', () => {
  const uid = 40_000 + (process.pid % 20_000);
  const AS_USER = [`--reuid=${uid}`, `--regid=${uid}`, '--clear-groups'];
  const limit = (pid, count) => execFileSync('setpriv', [...AS_USER, 'prlimit', `--pid=${pid}`, `--nproc=${count}:`]);

  async function start() {
    const box = project(`run: setsid sh -c '${SLEEPER}' & wait`);
    const run = await box.spawn('setpriv', [...AS_USER, 'node', copyOfJann(box), 'up']).ready();
    await box.pidIn('pid');
    return { box, run, guardian: box.guardians()[0] };
  }

  test('a lost guardian is retried until it is back, with a warning meanwhile', async () => {
    const { box, run, guardian } = await start();
    limit(run.pid, 1);
    process.kill(guardian, 'SIGKILL');
    await run.sees('the guardian cannot be started');
    limit(run.pid, 200);
    await run.sees('the guardian is back');
    run.signal('SIGKILL');
    await expect.poll(box.survivors).toEqual([]);
  });

  test.skipIf(portableLacks('list processes without a fork'))('a guardian that cannot fork still kills', async () => {
    const { box, run, guardian } = await start();
    limit(guardian, 1);
    run.signal('SIGKILL');
    await expect.poll(box.survivors).toEqual([]);
  });
});

describe.skipIf(lacksNamespaces() || lacks('setpriv', 'python3'))('a process that hidepid hides from jann', () => {
  const AGENT = `import ctypes, os, time; ctypes.CDLL(None).prctl(4, 0, 0, 0, 0)
open("pid", "w").write(str(os.getpid())); time.sleep(300)`;
  const SCRIPT = `mount -t proc -o hidepid=2 proc /proc
    setpriv --reuid=1000 --regid=1000 --clear-groups node "$0" up -- true
    grep -qs 'State:.[^Z]' "/proc/$(cat pid)/status" && echo alive || echo gone`;

  async function fateOf(prefix) {
    const box = project(`task: "${prefix} /usr/bin/python3 agent.py & until [ -s pid ]; do sleep 0.01; done"`);
    box.write('agent.py', AGENT);
    return (await box.spawn('unshare', [...AS_PID_1, 'sh', '-c', SCRIPT, copyOfJann(box)]).done).stdout;
  }

  test("is stopped with its member's group", async () => {
    expect(await fateOf('')).toBe('gone\n');
  });

  test.skipIf(portableLacks('adopt orphans'))(
    'is stopped at the end of the run if it has left that group',
    async () => {
      expect(await fateOf('setsid')).toBe('gone\n');
    },
  );
});

test('the guardian of an inner jann is left to kill what only it can find', async () => {
  const box = project(`{ run: [node, ${JANN}, up, -f, inner.yaml], env: { JANN_PORTABLE: "1" } }`);
  const orphan = `(prlimit --locks=unlimited setsid sh -c '${SLEEPER}' &)`;
  box.write('inner.yaml', `run: ${orphan}; ${until('pid')}; echo up; exec sleep 300`);
  // Without koffi the outer jann adopts no orphan, so nothing links this one to it.
  const run = await box.spawn('node', [copyOfJann(box, []), 'up']).sees('| up');
  run.signal('SIGKILL');
  await expect.poll(box.survivors).toEqual([]);
});
