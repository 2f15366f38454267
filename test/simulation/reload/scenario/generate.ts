import { generateBehaviours } from '../../scenario/behaviours.ts';
import { diceFor } from '../../scenario/dice.ts';
import { generateScenario } from '../../scenario/generate.ts';
import { isCommand, nodesOf } from '../../scenario/nodes.ts';
import { generateSteps } from '../../scenario/steps.ts';
import { edited, MISTAKES } from './edits.ts';

/** What the oracle of reloads knows. Any other key or action of a generated scenario is left out. */
const KEYS = [
  ...['name', 'kind', 'members', 'behaviours', 'needs', 'essential', 'autostart', 'restart', 'lock', 'presence'],
  ...['terminationSignal', 'stopOrder', 'max', 'close', 'replicas', 'watch', 'stop', 'timeout', 'daemon', 'ready'],
  'live',
];
const REQUESTS = ['stop', 'restart', 'scale', 'submit', 'close', 'wait'];
const ACTIONS = ['exit', 'probe', 'change', 'steal', 'free', 'store', ...REQUESTS];
const OTHER_SEEDS = 1_000_000_000;

/** The seed's usual scenario, with steps of its own: `{ action: 'reload', edits, mistake, dryRun }` among the others. */
export function generateReloadScenario(seed) {
  const { mode, busy, command, root: usual } = generateScenario(seed);
  const dice = diceFor(seed + OTHER_SEEDS);
  const generator = { dice, rates: { misbehaviour: dice.pick([0, 0.2]) }, serial: 200 };
  // New members come from another scenario, under names that this one does not have.
  const other = JSON.stringify(generateScenario(seed + OTHER_SEEDS).root);
  const renamed = other.replace(/\b([a-z]+)(\d+)\b/g, (_, kind, number) => `${kind}${Number(number) + 100}`);
  generator.spares = nodesOf(adapted(JSON.parse(renamed), generator));

  const scheduled = nodesOf(usual).filter(({ kind }) => kind === 'task' && dice.chance(0.3));
  const root = edited(
    adapted(usual, generator),
    scheduled.map(({ name }) => ({ name, edit: 'set', keys: { schedule: schedule(dice) } })),
  );
  const steps = [];
  const addOthers = (manifest, most, actions) => {
    const others = generateSteps(manifest, generator).filter(({ action }) => actions.includes(action));
    for (const step of others.slice(0, dice.below(most + 1)))
      steps.push({ ...step, job: step.job && `job${++generator.serial}` });
  };
  let file = root;
  const onDemand = nodesOf(root).filter(({ autostart }) => autostart === false);
  for (const node of onDemand.filter(() => dice.chance(0.5)))
    steps.push({ after: 100, action: 'restart', name: dice.pick(nodesOf(node)).name });
  addOthers(file, 3, ACTIONS);
  for (let count = 1 + dice.below(4); count > 0; count--) {
    const before = file;
    const edits = Array.from({ length: dice.pick([0, 1, 1, 1, 2, 2, 3, 5]) }, () => {
      const edit = generateEdit(file, generator);
      file = edited(file, [edit]);
      return edit;
    });
    const after = dice.pick([0, 0, 10, 100, 250, 600, 1200, 1200]);
    const together = after === 0 && steps.length > 0 ? dice.maybe(0.4, () => true) : undefined;
    const mistake = dice.maybe(0.08, () => dice.pick(Object.keys(MISTAKES)));
    steps.push({ after, together, action: 'reload', edits, mistake, dryRun: dice.maybe(0.08, () => true) });
    addOthers(dice.pick([before, file]), 3, ACTIONS);
  }
  for (let count = dice.pick([0, 0, 0, 1, 2]); count > 0; count--) {
    const signal = dice.pick(['SIGTERM', 'SIGINT', 'SIGHUP', undefined]);
    const stop = { after: dice.pick([0, 10, 50, 250]), action: signal ? 'signal' : 'down', signal };
    steps.splice(Math.max(0, steps.length - dice.below(3)), 0, stop);
  }
  return JSON.parse(JSON.stringify({ seed, mode, busy, root, command, steps }));
}

function schedule(dice) {
  return { every: `${dice.pick([300, 700, 2000])}ms`, overlap: dice.pick(['skip', 'queue']) };
}

/** Most trees behave well here, so that they live to be reloaded. */
function adapted(given, generator) {
  const { dice } = generator;
  const node = Object.fromEntries(Object.entries(given).filter(([key]) => KEYS.includes(key)));
  for (const need of Object.values(node.needs ?? {})) if (need.until === 'succeeded') need.until = 'ended';
  if (node.restart) delete node.restart.startRetries;
  if (node.kind === 'run' && dice.chance(0.2)) node.port = 'auto';
  if (isCommand(node)) node.behaviours = generateBehaviours(node, generator);
  else node.members = node.members.map((member) => adapted(member, generator));
  return node;
}

function generateEdit(root, generator) {
  const makers = editMakers(nodesOf(root), generator);
  const possible = Object.entries(makers).filter(([, [, nodes]]) => nodes.length > 0);
  const [, nodes, make] = makers[generator.dice.weighted(Object.fromEntries(possible.map(([key, [n]]) => [key, n])))];
  const node = generator.dice.pick(nodes);
  return { name: node.name, ...make(node) };
}

/** For each edit: how often it is made, the nodes that it suits, and a function that chooses its details. */
function editMakers(nodes, generator) {
  const { dice, spares } = generator;
  const commands = nodes.filter(isCommand);
  const groups = nodes.filter((node) => !isCommand(node));
  const ofKind = (wanted) => nodes.filter(({ kind }) => kind === wanted);
  const set = (keys) => ({ edit: 'set', keys });
  const toggle = (key, value) => (node) => set({ [key]: key in node ? null : value });
  const fresh = (word) => `${word}${++generator.serial}`;
  const claim = () => ({ key: fresh('key'), ttl: 3000, retry: 500 });
  const policy = { on: 'on-failure', delay: 100, maxDelay: 400, limit: 2, window: 3_600_000 };
  const need = () => ({ until: dice.weighted({ ready: 4, started: 1, ended: 1 }), restart: dice.chance(0.3) });
  const otherKind = (node) => {
    const kind = node.kind === 'run' ? 'task' : 'run';
    const behaviours = generateBehaviours({ kind, stop: node.stop }, generator);
    return set({ kind, behaviours, ready: null, live: null, daemon: null, port: null, timeout: null, schedule: null });
  };
  const groupKind = () => dice.pick(['ordered', 'parallel', 'ordered', 'parallel', 'dynamic']);
  return {
    env: [10, nodes, () => set({ env: { VERSION: fresh('v') } })],
    stop: [2, commands, ({ stop }) => set({ stop: { ...stop, timeout: stop.timeout + 1 } })],
    port: [1, ofKind('run'), toggle('port', 'auto')],
    add: [6, groups, () => ({ edit: 'add', node: dice.pick(spares), at: dice.below(4) })],
    remove: [4, nodes, () => ({ edit: 'remove' })],
    move: [2, groups.length > 0 ? nodes : [], () => ({ edit: 'move', to: dice.pick(groups).name, at: dice.below(4) })],
    rename: [2, nodes, ({ kind }) => ({ edit: 'rename', to: fresh(kind) })],
    wrap: [1, nodes, () => ({ edit: 'wrap', group: { name: fresh('group'), kind: groupKind() } })],
    unwrap: [1, groups, () => ({ edit: 'unwrap' })],
    reverse: [2, groups, () => ({ edit: 'reverse' })],
    commandKind: [1, commands, otherKind],
    groupKind: [2, groups, () => set({ kind: groupKind(), stopOrder: null, max: null, close: null })],
    need: [4, nodes, ({ needs }) => set({ needs: { ...needs, [dice.pick(nodes).name]: need() } })],
    noNeeds: [1, nodes.filter(({ needs }) => needs), () => set({ needs: null })],
    restart: [2, nodes, toggle('restart', policy)],
    tolerant: [1, groups, toggle('terminationSignal', 'none')],
    essential: [2, nodes, toggle('essential', false)],
    autostart: [3, nodes, toggle('autostart', false)],
    lock: [2, nodes, ({ lock }) => set({ lock: lock && dice.chance(0.5) ? null : claim() })],
    presence: [1, nodes, toggle('presence', claim())],
    replicas: [3, commands, () => set({ replicas: dice.pick([null, 1, 2, 3]) })],
    schedule: [4, ofKind('task'), () => set({ schedule: dice.chance(0.3) ? null : schedule(dice) })],
    max: [3, ofKind('dynamic'), () => set({ max: dice.pick([null, 1, 2, 3]) })],
    close: [1, ofKind('dynamic'), toggle('close', true)],
  };
}
