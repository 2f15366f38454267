import { readdirSync, readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { describeLog } from './driver/log.ts';
import { warmUp } from './driver/simulate.ts';
import { generateScenario } from './scenario/generate.ts';
import { explain, trial } from './trial.ts';

const { JANN_SIM_SEED: only, JANN_SIM_SEEDS = '2000', JANN_SIM_FIRST_SEED = '1' } = process.env;
const first = Number(only ?? JANN_SIM_FIRST_SEED);
const count = only === undefined ? Number(JANN_SIM_SEEDS) : 1;
if (!(Number.isInteger(first) && Number.isInteger(count) && first >= 0 && count > 0))
  throw new Error('JANN_SIM_SEED, JANN_SIM_FIRST_SEED and JANN_SIM_SEEDS must be whole numbers, the last above 0');

/** In how many of 1,000 seeds each case has to come up, so that a change to the generator cannot lose it unnoticed. */
const WANTED = {
  'a command restarted by policy': 50,
  'a failed start was retried': 2,
  'a group restarted by policy': 20,
  'a group resumed': 5,
  'a group started again': 100,
  'a later start was gated': 20,
  'a lease ran out': 2,
  'a lock was stolen': 10,
  'a member had to be killed': 20,
  'a member waited for its lock': 10,
  'a non-essential member was skipped': 10,
  'a queued tick ran': 1,
  'a request was refused': 100,
  'a signal came during a failed stop': 2,
  'a stop waited for a dependant': 50,
  'a teardown ran': 20,
  'a tick ran': 20,
  'a tick ran under a lock': 5,
  'a tick was skipped': 10,
  'a token rose': 10,
  'an essential member was skipped': 20,
  'close was answered': 10,
  'endsRun ended the run': 5,
  'exit code 0': 100,
  'exit code 1': 20,
  'exit code 124': 5,
  'exit code 127': 5,
  'exit code 129': 20,
  'exit code 130': 50,
  'exit code 137': 5,
  'exit code 143': 20,
  'exit code 75': 5,
  'exit code of a member': 50,
  'restart was answered': 100,
  'scale was answered': 20,
  'stop was answered': 100,
  'submit was answered': 20,
  'successCodes decided an exit': 20,
  'the main process ended the run': 10,
  'the main process was stopped': 1,
  'the tree was ready again': 20,
  'wait was answered': 100,
};

beforeAll(warmUp);

test(`the promises hold from seed ${first} to ${first + count - 1}`, { timeout: 60_000 + count * 300 }, async () => {
  const reached = {};
  for (let seed = first; seed < first + count; seed++) {
    const scenario = generateScenario(seed);
    const result = await trial(scenario);
    if (result.violation) expect.fail(await explain(scenario, result.violation.rule));
    for (const name of result.reached) reached[name] = (reached[name] ?? 0) + 1;
  }
  if (count < 2000) return;
  const tooRare = Object.keys(WANTED).filter((name) => (reached[name] ?? 0) < (WANTED[name] * count) / 1000);
  expect(tooRare, `the cases that were reached: ${JSON.stringify(reached)}`).toEqual([]);
});

test('a seed replays identically', async () => {
  const logOf = async (seed) => describeLog((await trial(generateScenario(seed))).moments);
  for (let seed = first; seed < first + 50; seed++) expect(await logOf(seed), `seed ${seed}`).toBe(await logOf(seed));
});

test('the oracle shares no code with the supervisor', () => {
  for (const directory of ['oracle/', 'scenario/'].map((name) => new URL(name, import.meta.url))) {
    for (const file of readdirSync(directory))
      expect(readFileSync(new URL(file, directory), 'utf8'), file).not.toMatch(/from '.*\/(src|driver)\//);
  }
});
