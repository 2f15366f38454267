import { describeLog } from './driver/log.ts';
import { simulate } from './driver/simulate.ts';
import { judge } from './oracle/judge.ts';
import { describeScenario } from './scenario/manifest-text.ts';
import { shrink } from './scenario/shrink.ts';

/** Runs a scenario and judges it. */
export async function trial(scenario, oracle = judge) {
  const moments = await simulate(scenario);
  return { moments, ...oracle(scenario, moments) };
}

/** Shrinks a scenario that breaks `rule`, and tells what is left of it and what happens in it. */
export async function explain(scenario, rule, oracle = judge) {
  // A smaller scenario may have a manifest that is refused.
  const stillFails = async (smaller) => (await trial(smaller, oracle).catch(() => ({}))).violation?.rule === rule;
  const smallest = await shrink(scenario, stillFails);
  const { violation, moments, moment } = await trial(smallest, oracle);
  return [
    `${violation.message}\nReplay it with JANN_SIM_SEED=${scenario.seed}. Shrunk, the scenario is:`,
    describeScenario(smallest),
    describeLog(moments, moment),
  ].join('\n\n');
}
