import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { killQuietly } from '../support/processes.ts';
import { seeded } from '../support/random.ts';
import { project } from '../support/sandbox.ts';

/** The long mode is `JANN_CHAOS_ROUNDS=2000`. */
const ROUNDS = Number(process.env.JANN_CHAOS_ROUNDS ?? 25);

const SHAPES = [
  'run: sleep 300',
  'run: "sleep 300 & setsid sleep 300 & wait"',
  'run: "(setsid sleep 300 &); sleep 0.05; echo up; exec sleep 300", ready: { log: up }',
  'run: "trap \'\' TERM INT; sleep 300"',
  'run: "trap \'sleep 0.05; exit\' TERM INT; sleep 300 & wait"',
  'run: "while :; do setsid -f sleep 300; sleep 0.02; done"',
  'run: "sleep 0.05; exit 1", restart: { delay: 1ms, limit: 1000 }',
  'run: sleep 300, ready: { exec: sleep 0.03 }, live: { exec: sleep 0.02, interval: 10ms }',
  'task: "setsid -f sleep 300; sleep 0.03"',
];

function randomTree(random, name = 'm', depth = 0) {
  if (depth === 2 || (depth > 0 && random.below(3) > 0))
    return `{ name: ${name}, ${random.pick(SHAPES)}, stop: { timeout: 200ms } }`;
  const members = Array.from({ length: 2 + random.below(2) }, (_, index) =>
    randomTree(random, `${name}${index}`, depth + 1),
  );
  return `{ name: ${name}, restart: ${random.pick(['never', 'always'])}, ${random.pick(['ordered', 'parallel'])}: [${members}] }`;
}

test.each(Array.from({ length: ROUNDS }, (_, seed) => seed))(
  'chaos, seed %i: nothing hangs and nothing is left',
  async (seed) => {
    const random = seeded(seed);
    const box = project(randomTree(random));
    const run = box.start();
    // Some rounds strike while Node is still starting; the rest count from jann's first word.
    if (random.below(8) > 0) await run.sees('started');
    for (let blows = random.below(5); blows > 0; blows--) {
      await delay(random.below(80));
      const spared = [run.pid, ...box.guardians()];
      const victim = random.pick(box.pids().filter((pid) => !spared.includes(pid)));
      if (random.below(5) === 0) run.signal(random.pick(['SIGTERM', 'SIGINT', 'SIGHUP', 'SIGUSR2']));
      else if (victim) killQuietly(victim, random.pick(['SIGKILL', 'SIGKILL', 'SIGTERM', 'SIGINT', 'SIGSTOP']));
    }
    await delay(random.below(120));

    const { signal, stderr } = await run.stop(random.pick(['SIGTERM', 'SIGINT', 'SIGKILL']));
    expect(stderr).not.toMatch(/internal error|no member could be found/);
    if (signal === 'SIGKILL') await expect.poll(box.survivors).toEqual([]);
    else expect(box.survivors()).toEqual([]);
  },
);
