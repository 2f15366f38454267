import { formatTable } from '../../src/output/tree.ts';

export const ROUNDS = Number(process.env.JANN_BENCH_ROUNDS ?? 7);

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export const mapValues = (object, map) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, map(value)]));

export const rounded = (value) =>
  value >= 100 ? Math.round(value).toLocaleString('en') : String(Number(value.toFixed(1)));

/** Runs each contestant once a round, in turn. Each run gives figures by name, and so does the result, as medians. */
export async function takeTurns(contestants, rounds = ROUNDS) {
  const runs = Object.fromEntries(Object.keys(contestants).map((name) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const [name, run] of Object.entries(contestants)) runs[name].push(await run());
  }
  const medians = (all) =>
    Object.fromEntries(Object.keys(all[0]).map((figure) => [figure, median(all.map((run) => run[figure]))]));
  return Object.fromEntries(Object.entries(runs).map(([name, all]) => [name, medians(all)]));
}

/** Prints each figure, and beside it the ratio of the first contestant's to it. */
export function report(title, results) {
  const [[first, ours]] = Object.entries(results);
  const cell = (name, figure, value) => {
    if (value === undefined) return '';
    const shown = rounded(value);
    return name === first || !value ? shown : `${shown} (${(ours[figure] / value).toFixed(2)}×)`;
  };
  const figures = Object.keys(ours);
  const rows = Object.entries(results).map(([name, result]) => [
    name,
    ...figures.map((figure) => cell(name, figure, result[figure])),
  ]);
  process.stdout.write(`\n${title}; in brackets, ${first} ÷ that\n${formatTable([['', ...figures], ...rows])}`);
}
