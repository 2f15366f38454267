/**
 * What a command's processes do, one entry for each run. The last entry holds for all later runs.
 *
 * - `missing`: the program is not found.
 * - `exit`: it exits `after` that long, with `code`. Without this it runs until it is stopped.
 * - `readyAfter`: when its probe would pass, or `never`.
 * - `stopsAfter`: how long it takes to obey a signal, or `never`.
 * - `stopsWith`: the code that it then exits with. Without this it dies of the signal.
 * - `leftover`: how long a child of it lives on after it has exited, or `forever`.
 * - `stopCommand`: how long `stop.run` takes, and its code.
 */
export function generateBehaviours(node, generator) {
  return Array.from({ length: 1 + generator.dice.below(3) }, () => behaviour(node, generator));
}

function behaviour({ kind, ready, daemon, stop, successCodes }, { dice, rates }) {
  const odd = (share, make) => dice.maybe(rates.misbehaviour * share, make);
  const failure = () => 3 + dice.below(5);
  const success = () => (successCodes ? dice.pick([0, 3, 3]) : 0);
  const exit =
    kind === 'task'
      ? { after: odd(0.3, () => 60_000) ?? dice.pick([10, 100, 100, 500]), code: odd(1, failure) ?? success() }
      : daemon
        ? { after: dice.pick([10, 100]), code: odd(0.5, failure) ?? 0 }
        : odd(0.8, () => ({ after: dice.pick([10, 100, 900]), code: dice.chance(0.3) ? success() : failure() }));
  return {
    missing: odd(0.08, () => true),
    exit,
    readyAfter: ready && (odd(0.4, () => 'never') ?? dice.pick([0, 100, 400])),
    stopsAfter: odd(0.4, () => 'never') ?? dice.pick([0, 10, 100, 250]),
    leftover: daemon ? (odd(0.5, () => 600) ?? 'forever') : odd(0.6, () => dice.pick([200, 'forever'])),
    stopCommand: stop?.run && { after: odd(0.3, () => 60_000) ?? dice.pick([10, 100]), code: odd(1, () => 1) ?? 0 },
  };
}
