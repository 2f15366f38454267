import { diceFor } from '../../scenario/dice.ts';
import { generateScenario } from '../../scenario/generate.ts';
import { nodesOf } from '../../scenario/nodes.ts';
import { addSchedules } from '../../scenario/schedules.ts';

/** The seed's usual scenario with more schedules, and with reloads that change them, take them away and put them back. */
export function withSchedules(seed) {
  const scenario = generateScenario(seed);
  const dice = diceFor(seed + 2_000_000_000);
  addSchedules(scenario.root, { dice, rates: { schedule: 0.7 } });
  const tasks = nodesOf(scenario.root).filter(({ schedule }) => schedule);
  for (let count = tasks.length > 0 ? 1 + dice.below(4) : 0; count > 0; count--) {
    const schedule = dice.chance(0.3) ? null : { every: dice.pick([300, 500, 1100]), runOnStart: dice.chance(0.2) };
    const edits = [{ edit: 'set', name: dice.pick(tasks).name, keys: { schedule } }];
    const step = { after: dice.pick([0, 10, 100, 350]), action: 'reload', edits };
    scenario.steps.splice(dice.below(Math.min(scenario.steps.length, 5) + 1), 0, step);
  }
  return JSON.parse(JSON.stringify(scenario));
}
