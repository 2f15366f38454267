import { nodesOf } from './nodes.ts';

/** Gives nodes `needs` on any others, across branches and in either direction, as far as the manifest stays valid. */
export function addNeeds(root, { dice, rates }) {
  const nodes = nodesOf(root);
  for (const node of nodes) {
    for (let tries = 0; tries < 3; tries++) {
      if (!dice.chance(rates.needs)) continue;
      const before = node.needs;
      const until = dice.weighted({ ready: 4, started: 1, ended: 1, succeeded: 1 });
      node.needs = { ...before, [dice.pick(nodes).name]: { until, restart: dice.maybe(0.25, () => true) } };
      if (couldDeadlock(nodes)) node.needs = before;
    }
  }
}

export function couldDeadlock(nodes) {
  const starting = waitsOf(nodes, () => false);
  const stopping = waitsOf(nodes, ({ stopOrder }) => stopOrder === 'forward');
  const needsOf = (node) => Object.keys(node.needs ?? {});
  const isInCycle = (node) =>
    needsOf(node).some((name) => [starting, stopping].some((leads) => leads(`${name} ends`, `${node.name} begins`)));
  // A job that is a group keeps its slot while a member of it waits, perhaps for a job that is in the queue.
  const holdsSlot = ({ kind, members }) =>
    kind === 'dynamic' &&
    members.some((job) =>
      (job.members ?? [])
        .flatMap(nodesOf)
        .flatMap(needsOf)
        .some((name) => members.some((other) => other !== job && starting(`${name} ends`, `${other.name} begins`))),
    );
  return nodes.some(isInCycle) || nodes.some(holdsSlot);
}

/** A function that says whether one point of a start-up waits for another. Each node has two: it begins and ends. */
function waitsOf(nodes, isReversed) {
  const awaited = new Map();
  const add = (waiter, point) => awaited.set(waiter, [...(awaited.get(waiter) ?? []), point]);
  for (const node of nodes) {
    add(`${node.name} ends`, `${node.name} begins`);
    for (const name of Object.keys(node.needs ?? {})) add(`${node.name} begins`, `${name} ends`);
    const members = isReversed(node) ? node.members.toReversed() : (node.members ?? []);
    for (const [index, { name }] of members.entries()) {
      add(`${name} begins`, `${node.name} begins`);
      add(`${node.name} ends`, `${name} ends`);
      if (node.kind === 'ordered' && index > 0) add(`${name} begins`, `${members[index - 1].name} ends`);
    }
  }
  return (from, to) => {
    const reached = new Set([from]);
    for (const point of reached) for (const next of awaited.get(point) ?? []) reached.add(next);
    return reached.has(to);
  };
}
