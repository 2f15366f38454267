import { beforeAll, expect, test } from 'vitest';
import { warmUp } from '../driver/simulate.ts';
import { explain, trial } from '../trial.ts';
import { judgeSchedules } from './oracle/schedules.ts';
import { withSchedules } from './scenario/schedules.ts';

const { JANN_SIM_SEED: only, JANN_SIM_SEEDS = '300', JANN_SIM_FIRST_SEED = '1' } = process.env;
const first = Number(only ?? JANN_SIM_FIRST_SEED);
const count = only === undefined ? Number(JANN_SIM_SEEDS) : 1;

beforeAll(warmUp);

test(`schedules hold over reloads from seed ${first} on`, { timeout: 60_000 + count * 300 }, async () => {
  const reached = new Set();
  for (let seed = first; seed < first + count; seed++) {
    const scenario = withSchedules(seed);
    const result = await trial(scenario, judgeSchedules);
    if (result.violation) expect.fail(await explain(scenario, result.violation.rule, judgeSchedules));
    for (const name of result.reached) reached.add(name);
  }
  if (count >= 300) expect([...reached].sort()).toEqual(['added', 'changed', 'ran after a reload', 'removed']);
});
