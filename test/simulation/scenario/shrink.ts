import { nodesOf } from './nodes.ts';

/** What a scenario cannot do without, by the key that holds it. */
const REQUIRED = {
  scenario: ['seed', 'mode', 'root', 'command', 'steps'],
  node: ['name', 'kind', 'members', 'behaviours'],
  restart: ['on', 'delay', 'maxDelay', 'limit', 'window'],
  ready: ['kind', 'timeout', 'uptime', 'interval'],
  lock: ['key', 'ttl', 'retry'],
  stop: ['timeout'],
  schedule: ['every'],
  behaviour: ['exit'],
};

/** The smallest scenario found for which `stillFails` resolves with true. */
export async function shrink(scenario, stillFails) {
  let smallest = scenario;
  for (let shrunk = true; shrunk; ) {
    shrunk = false;
    for (let index = 0; ; ) {
      const candidate = structuredClone(smallest);
      const simplify = simplifications(candidate)[index];
      if (!simplify) break;
      simplify();
      if (await stillFails(candidate)) [smallest, shrunk] = [candidate, true];
      else index++;
    }
  }
  return smallest;
}

/** Functions that each make `scenario` simpler in place, the boldest first. */
function simplifications(scenario) {
  const nodes = nodesOf(scenario.root);
  const removals = (list, least = 0) => (list.length > least ? list.map((_, at) => () => list.splice(at, 1)) : []);
  const omissions = (object, required = []) =>
    Object.keys(object ?? {})
      .filter((key) => !required.includes(key))
      .map((key) => () => delete object[key]);
  const tidied = (change) => () => {
    change();
    dropDanglingNeeds(scenario.root);
  };
  const hoist = (list, at) => () => list.splice(at, 1, ...list[at].members);
  return [
    ...removals(scenario.steps).reverse(),
    ...scenario.steps.flatMap(({ edits = [] }) => removals(edits)),
    ...nodes.flatMap(({ kind, members = [] }) => removals(members, kind === 'dynamic' ? 0 : 1)).map(tidied),
    ...nodes
      .flatMap(({ members = [] }) => members.flatMap((member, at) => (member.members ? hoist(members, at) : [])))
      .map(tidied),
    ...(scenario.mode === 'plain'
      ? []
      : [() => Object.assign(scenario, { mode: 'plain', command: undefined, init: undefined })]),
    ...omissions(scenario, REQUIRED.scenario),
    ...nodes.flatMap((node) => [
      ...omissions(node, REQUIRED.node),
      ...omissions(node.needs),
      ...Object.values(node.needs ?? {}).flatMap((need) => omissions(need, ['until'])),
      ...['restart', 'ready', 'lock', 'stop', 'schedule'].flatMap((key) => omissions(node[key], REQUIRED[key])),
      ...removals(node.behaviours ?? [], 1),
      ...(node.behaviours ?? []).flatMap((one) => omissions(one, node.kind === 'task' ? REQUIRED.behaviour : [])),
    ]),
    ...scenario.steps.filter(({ together }) => together).map((step) => () => delete step.together),
  ];
}

export function dropDanglingNeeds(root) {
  const nodes = nodesOf(root);
  for (const { needs = {} } of nodes) {
    for (const needed of Object.keys(needs)) if (!nodes.some(({ name }) => name === needed)) delete needs[needed];
  }
}
