import { expect, test } from 'vitest';
import { faultyLink, turnsIn, WRITER } from '../support/locks.ts';
import { stateOf } from '../support/processes.ts';
import { seeded } from '../support/random.ts';
import { sandbox } from '../support/sandbox.ts';

/** The long mode is `JANN_LOCK_HANDOVERS=200`. */
const HANDOVERS = Number(process.env.JANN_LOCK_HANDOVERS ?? 5);

/**
 * `setUp(box)` gives `{ url, certs?, restart?, connect?, betweenWrites? }`. A store with a `restart` is one across a
 * network. `connect` makes a contender's `faultyLink`, with an `env` if the URL alone does not lead through it.
 */
export function neverOverlaps(setUp) {
  test(`five contenders never overlap in ${HANDOVERS} handovers by fault, and their tokens rise`, {
    timeout: 60_000 + HANDOVERS * 15_000,
  }, async () => {
    const box = sandbox();
    const { url, certs, restart, connect = faultyLink, betweenWrites = (act) => act() } = await setUp(box);
    box.write(
      'jann.yaml',
      JSON.stringify({
        lock: { key: 'shop', ttl: '2s', retry: '100ms', certs },
        restart: { on: 'always', delay: '10ms', maxDelay: '10ms', limit: 100_000 },
        run: `echo $$ $JANN_LOCK_TOKEN >> tokens; ${WRITER}`,
        stop: { timeout: '1h' },
      }),
    );
    const links = await Promise.all(Array.from({ length: 5 }, () => (restart ? connect(url) : { url })));
    const start = (index) => box.start(['up'], { env: { JANN_LOCK_STORE: links[index].url, ...links[index].env } });
    const contenders = links.map((_, index) => start(index));
    const writer = () => box.lines('shared').at(-1);
    const holderOf = (pid) => contenders.findIndex(({ stderr }) => stderr.includes(`(pid ${pid})`));

    /** Each strikes the holder, and returns how to recover. */
    const faults = {
      killed: (index) => contenders[index].signal('SIGKILL') && (() => contenders.splice(index, 1, start(index))),
      async frozen(index) {
        const { signal, pid } = contenders[index];
        await betweenWrites(() => signal('SIGSTOP') && expect.poll(() => stateOf(pid)).toBe('T'));
        return () => signal('SIGCONT');
      },
      interruptedTwice: async (index) => {
        const leaving = contenders[index];
        leaving.signal('SIGINT');
        await leaving.sees('stopping: ');
        await expect.poll(() => !leaving.signal('SIGINT'), { interval: 250 }).toBe(true);
        return () => contenders.splice(index, 1, start(index));
      },
      ...(restart && {
        cutOff: (index) => links[index].sever() ?? links[index].mend,
        cutOffWhileTheStoreRestarts: (index) => links[index].sever() ?? restart().then(() => links[index].mend),
      }),
    };
    const names = Object.keys(faults);
    const random = seeded(4);
    for (let round = 0; round < HANDOVERS; round++) {
      await expect.poll(() => holderOf(writer()), { timeout: 40_000 }).toBeGreaterThanOrEqual(0);
      const pid = writer();
      const fault = names[round] ?? random.pick(names);
      const recover = await faults[fault](holderOf(pid));
      await expect.poll(writer, { timeout: 40_000, interval: 50, message: `after "${fault}"` }).not.toBe(pid);
      recover();
    }

    const turns = turnsIn(box);
    expect(turns).toEqual([...new Set(turns)]);
    expect(turns.length).toBeGreaterThan(HANDOVERS);
    const tokenOf = Object.fromEntries(box.lines('tokens').map((line) => line.split(' ')));
    const tokens = turns.map((pid) => Number(tokenOf[pid]));
    expect(
      tokens.filter((token, turn) => !(token > (tokens[turn - 1] ?? 0))),
      'tokens that did not rise',
    ).toEqual([]);
    expect(contenders.map(({ child }) => child.exitCode)).toEqual([null, null, null, null, null]);
  });
}
