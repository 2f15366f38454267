import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { formatTable } from '../../src/output/tree.ts';
import { sandbox } from '../support/sandbox.ts';
import { mapValues, ROUNDS, rounded, takeTurns } from './figures.ts';
import { SUPERVISORS } from './peers.ts';
import { emptyNode, flood, lifeCycle, probedChain } from './workloads.ts';

const { jann, 'process-compose': peer } = SUPERVISORS;
const FEW_ROUNDS = Math.min(3, ROUNDS);

test.skipIf(!peer)('jann beside process-compose', async () => {
  const box = sandbox();
  const both = (work) => mapValues({ jann, peer }, (supervisor) => () => work(supervisor));
  const withoutCache = () => {
    rmSync(box.path('.cache'), { recursive: true, force: true });
    return lifeCycle(box, jann, 10);
  };
  // The run without a cache comes first in each round, and leaves one for the next. Short times need more rounds.
  const ten = await takeTurns(
    { uncached: withoutCache, ...both((one) => lifeCycle(box, one, 10)), node: () => emptyNode(box) },
    2 * ROUNDS - 1,
  );
  const uncached = { ...ten, jann: ten.uncached };
  const many = await takeTurns(
    both((one) => lifeCycle(box, one, 200)),
    FEW_ROUNDS,
  );
  const chain = await takeTurns(
    both((one) => probedChain(box, one, 5)),
    FEW_ROUNDS,
  );
  const output = await takeTurns(
    both((one) => flood(box, one, 1)),
    FEW_ROUNDS,
  );

  const rows = [
    ['five HTTP-probed services in a chain, ms', chain, 'ready, ms'],
    ['start 10 members, ms', ten, 'start, ms'],
    ['start 10 members with no code cache, ms', uncached, 'start, ms'],
    ['stop 10 members, ms', ten, 'stop, ms'],
    ['stop 10 members with no code cache, ms', uncached, 'stop, ms'],
    ['idle with 10 members, MiB', ten, 'idle, MiB'],
    ['idle with 200 members, MiB', many, 'idle, MiB'],
    ['labelled lines a second', output, 'lines/s'],
  ].map(([work, results, figure]) => {
    const [ours, theirs, floor] = [results.jann, results.peer, results.node].map((result) => result?.[figure]);
    return [work, rounded(ours), rounded(theirs), (ours / theirs).toFixed(2), floor ? rounded(floor) : ''];
  });
  process.stdout.write(`\n${formatTable([['', 'jann', 'process-compose', 'ratio', 'empty Node'], ...rows])}`);
  expect(many.jann['left at exit']).toBe(0);
  expect(output.jann['lines lost']).toBe(0);
});
