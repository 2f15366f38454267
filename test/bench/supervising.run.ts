import { expect, test } from 'vitest';
import { sandbox } from '../support/sandbox.ts';
import { mapValues, report, takeTurns } from './figures.ts';
import { SUPERVISORS } from './peers.ts';
import { emptyNode, flood, lifeCycle } from './workloads.ts';

test('10 members', async () => {
  const box = sandbox();
  const results = await takeTurns({
    ...mapValues(SUPERVISORS, (one) => () => lifeCycle(box, one, 10)),
    'empty Node': () => emptyNode(box),
  });
  report('10 members', results);
  expect(results.jann['left at exit']).toBe(0);
});

test('many members', async () => {
  const box = sandbox();
  const of = (count) => () => lifeCycle(box, SUPERVISORS.jann, count);
  const results = await takeTurns({ '1,000 members': of(1000), '100 members': of(100) }, 3);
  report('jann with many members', results);
  expect(results['1,000 members']['left at exit']).toBe(0);
});

test('output', async () => {
  const box = sandbox();
  const contestants = mapValues(SUPERVISORS, (one) => () => flood(box, one, 1));
  const results = await takeTurns({ ...contestants, 'jann, 10× the lines': () => flood(box, SUPERVISORS.jann, 10) }, 3);
  report('4 members × 250,000 lines into a pipe', results);
  expect(results.jann['lines lost']).toBe(0);
});
