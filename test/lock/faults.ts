import { expect, test } from 'vitest';
import { faultyLink } from '../support/locks.ts';
import { stateOf } from '../support/processes.ts';
import { seeded } from '../support/random.ts';
import { sandbox } from '../support/sandbox.ts';

/** The long mode is `JANN_LOCK_HANDOVERS=200`. */
const HANDOVERS = Number(process.env.JANN_LOCK_HANDOVERS ?? 5);

const writing = (id, role) => `while :; do echo ${id} $JANN_LOCK_TOKEN ${role} >> shared; sleep 0.02; done`;
/** It ignores SIGTERM, and has a helper that has left its group. A long run reuses pids, so lines have the token too. */
const WRITER = `trap '' TERM; setsid sh -c '${writing('$0', 'helper')}' $$ & ${writing('$$', 'member')}`;

function parseLine(line = '') {
  const [pid, token, role] = line.split(' ');
  return { pid, token: Number(token), role, holder: `${pid} ${token}` };
}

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
        run: WRITER,
        stop: { timeout: '1h' },
      }),
    );
    const links = await Promise.all(Array.from({ length: 5 }, () => (restart ? connect(url) : { url })));
    const start = (index) => box.start(['up'], { env: { JANN_LOCK_STORE: links[index].url, ...links[index].env } });
    const contenders = links.map((_, index) => start(index));
    const writer = () => parseLine(box.lines('shared').at(-1));
    const holderOf = ({ pid }) =>
      contenders.findIndex(({ stderr }) => stderr.startsWith(`(pid ${pid})`, stderr.lastIndexOf('(pid ')));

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
    /** By holder, for a failure's message. Its log shows whether its lease also lapsed, as on a starved machine. */
    const stories = {};
    for (let round = 0; round < HANDOVERS; round++) {
      await expect.poll(() => holderOf(writer()), { timeout: 40_000 }).toBeGreaterThanOrEqual(0);
      const struck = writer();
      const fault = names[round] ?? random.pick(names);
      const index = holderOf(struck);
      const run = contenders[index];
      stories[struck.holder] = () =>
        `after "${fault}": ${run.stderr.split(`(pid ${struck.pid})`).at(-1).split('(pid ')[0]}`;
      const recover = await faults[fault](index);
      const options = { timeout: 40_000, interval: 50, message: `after "${fault}"` };
      await expect.poll(() => writer().holder, options).not.toBe(struck.holder);
      recover();
    }

    const turns = new Map();
    const overlaps = new Set();
    let latest = '';
    for (const { holder, token, role } of box.lines('shared').map(parseLine)) {
      if (!turns.has(holder)) latest = holder;
      turns.set(holder, token);
      if (holder !== latest)
        overlaps.add(`the ${role} of token ${token} wrote late, ${stories[holder]?.() ?? 'with no fault'}`);
    }
    const tokens = [...turns.values()];
    const notRising = tokens.filter((token, turn) => !(token > (tokens[turn - 1] ?? 0)));
    expect({ overlaps: [...overlaps], notRising }).toEqual({ overlaps: [], notRising: [] });
    expect(turns.size).toBeGreaterThan(HANDOVERS);
    expect(contenders.map(({ child }) => child.exitCode)).toEqual([null, null, null, null, null]);
  });
}
