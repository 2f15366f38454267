import { seeded } from '../../support/random.ts';

/** The random choices of one seed. */
export function diceFor(seed) {
  const { below, pick } = seeded(seed);
  // The first draws of neighbouring seeds are alike.
  for (let draws = 3 + (seed % 7); draws > 0; draws--) below(1);
  const chance = (probability) => below(1000) < probability * 1000;
  return {
    below,
    pick,
    chance,
    /** What `make` gives, with this probability. */
    maybe: (probability, make) => (chance(probability) ? make() : undefined),
    /** A key of `weights`, as often as its value says. */
    weighted: (weights) => pick(Object.entries(weights).flatMap(([key, weight]) => Array(weight).fill(key))),
  };
}
