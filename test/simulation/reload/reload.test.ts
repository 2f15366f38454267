import { readdirSync, readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { describeLog } from '../driver/log.ts';
import { warmUp } from '../driver/simulate.ts';
import { explain, trial } from '../trial.ts';
import { judgeReloads } from './oracle/judge.ts';
import { generateReloadScenario } from './scenario/generate.ts';

const { JANN_SIM_SEED: only, JANN_SIM_SEEDS = '700', JANN_SIM_FIRST_SEED = '1' } = process.env;
const first = Number(only ?? JANN_SIM_FIRST_SEED);
const count = only === undefined ? Number(JANN_SIM_SEEDS) : 1;

/** In how many of 1,000 seeds each case has to come up. */
const WANTED = {
  'a changed member started again': 100,
  'a member failed on trial': 10,
  'a member ran on through a reload': 200,
  'a port was kept': 50,
  'a reload stopped a dependant first': 10,
  'a reload took time to stop members': 100,
  'a reload waited for its turn': 10,
  'a reload was answered with 0': 200,
  'a reload was answered with 1': 20,
  'a reload was answered with conflict': 20,
  'a reload was answered with invalid': 50,
  'a reload was answered with its plan': 50,
  'a request came during a reload': 20,
  'a schedule ran after a reload had armed it': 10,
};

beforeAll(warmUp);

test(`reloads hold from seed ${first} to ${first + count - 1}`, { timeout: 60_000 + count * 300 }, async () => {
  expect(count, 'the number of seeds').toBeGreaterThan(0);
  const reached = [];
  for (let seed = first; seed < first + count; seed++) {
    const scenario = generateReloadScenario(seed);
    const result = await trial(scenario, judgeReloads);
    if (result.violation) expect.fail(await explain(scenario, result.violation.rule, judgeReloads));
    reached.push(...result.reached);
  }
  if (count < 700) return;
  const perThousand = (name) => (reached.filter((one) => one === name).length * 1000) / count;
  expect(Object.keys(WANTED).filter((name) => perThousand(name) < WANTED[name])).toEqual([]);
});

test('a seed with reloads replays identically', async () => {
  const logOf = async (seed) => describeLog((await trial(generateReloadScenario(seed), judgeReloads)).moments);
  for (let seed = first; seed < first + 20; seed++) expect(await logOf(seed), `seed ${seed}`).toBe(await logOf(seed));
});

test('the oracle of reloads shares no code with the supervisor', () => {
  const files = readdirSync(import.meta.dirname, { recursive: true }).filter((path) => /\/.*\.ts$/.test(path));
  const sharing = files.filter((path) =>
    /from '.*\/(src|driver)\//.test(readFileSync(new URL(path, import.meta.url), 'utf8')),
  );
  expect({ sharing, hasFiles: files.length > 0 }).toEqual({ sharing: [], hasFiles: true });
});
