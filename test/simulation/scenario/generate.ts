import { generateBehaviours } from './behaviours.ts';
import { diceFor } from './dice.ts';
import { addNeeds } from './needs.ts';
import { addSchedules } from './schedules.ts';
import { generateSteps } from './steps.ts';

/** How often a node has each feature, before a scenario scales that up or down. */
const USUAL_RATES = {
  needs: 0.35,
  optional: 0.2,
  dormant: 0.1,
  restart: 0.35,
  watch: 0.12,
  lock: 0.1,
  presence: 0.03,
  tolerant: 0.25,
  replicas: 0.15,
  daemon: 0.08,
  ready: 0.45,
  live: 0.12,
  stop: 0.2,
  misbehaviour: 0.2,
  schedule: 0.15,
  successCodes: 0.08,
  endsRun: 0.06,
  keepAlive: 0.08,
  startRetries: 0.2,
};

/**
 * A scenario is plain data: `root` is a manifest with times in milliseconds and with each command's `behaviours`,
 * `mode` is `plain`, `command` or `detached`, and `steps` are what the world does to the run. If it is `busy`, timers
 * that are due together all fire before the supervisor hears what any of them did. `init` makes the command the main
 * process, as `--init` does.
 */
export function generateScenario(seed) {
  const dice = diceFor(seed);
  // Leaving features out of one scenario, and doubling others, reaches corners that an even mix rarely does.
  const rates = Object.fromEntries(
    Object.entries(USUAL_RATES).map(([feature, rate]) => [feature, rate * dice.pick([0, 1, 1, 2])]),
  );
  const generator = { dice, rates, named: 0, room: 2 + dice.below(7) };
  const root = dice.chance(0.04) ? command(generator, {}) : group(generator, { depth: 0 });
  addNeeds(root, generator);
  addSchedules(root, generator);
  const mode = dice.weighted({ plain: 6, command: 2, detached: 1 });
  const exit = mode === 'command' ? { after: dice.pick([50, 1000, 60_000]), code: dice.pick([0, 0, 9]) } : undefined;
  const scenario = {
    seed,
    mode,
    busy: dice.maybe(0.2, () => true),
    root,
    command: exit && [{ exit, stopsAfter: 100 }],
  };
  const steps = generateSteps(root, generator);
  const brokenObserver = dice.maybe(0.1, () => true);
  const init = mode === 'command' ? dice.maybe(0.5, () => asMainProcess(exit, dice)) : undefined;
  // JSON drops the keys that are undefined.
  return JSON.parse(JSON.stringify({ ...scenario, ...init, brokenObserver, steps }));
}

function asMainProcess(exit, dice) {
  const stopsAfter = dice.pick([0, 100, 250, 'never']);
  return {
    init: { stopTimeout: dice.maybe(0.7, () => 400) },
    command: [{ exit, stopsAfter, stopsWith: dice.pick([undefined, 0, 8]) }],
  };
}

function group(generator, { depth, ...place }) {
  const { dice, rates } = generator;
  const kind = dice.weighted({ ordered: 4, parallel: 4, dynamic: depth === 0 ? 1 : 2 });
  const common = anyNode(generator, kind, place);
  const inner = { depth: depth + 1, parent: kind, optional: place.optional || common.essential === false };
  const members = [];
  const size = kind === 'dynamic' ? dice.below(4) : 1 + dice.below(3) + (depth === 0 ? 1 : 0);
  while (members.length < size && (members.length === 0 || generator.room > 0)) {
    members.push(depth < 2 && dice.chance(0.3) ? group(generator, inner) : command(generator, inner));
  }
  const signal = dice.maybe(0.12, () => dice.pick(['SIGINT', 'SIGTERM']));
  return {
    ...common,
    terminationSignal: dice.chance(rates.tolerant) ? 'none' : signal,
    stopOrder: kind === 'ordered' ? dice.maybe(0.15, () => 'forward') : undefined,
    keepAlive: kind === 'dynamic' ? undefined : dice.maybe(rates.keepAlive, () => true),
    ...(kind === 'dynamic' && { max: dice.maybe(0.7, () => 1 + dice.below(2)), close: dice.maybe(0.4, () => true) }),
    members,
  };
}

function command(generator, place) {
  const { dice, rates } = generator;
  generator.room--;
  const inPool = place.parent === 'dynamic';
  const kind = dice.chance(inPool ? 0.75 : 0.35) ? 'task' : 'run';
  const node = anyNode(generator, kind, place);
  // In a dynamic group replicas are separate jobs, and may not claim as a set.
  if (!(inPool && (node.lock || node.presence))) node.replicas = dice.maybe(rates.replicas, () => 1 + dice.below(2));
  node.watch = dice.maybe(rates.watch, () => ({ debounce: dice.pick([20, 100]) }));
  node.stop = {
    timeout: dice.pick([300, 1000]),
    run: dice.maybe(rates.stop, () => true),
    signal: dice.maybe(rates.stop / 2, () => 'SIGQUIT'),
  };
  if (node.restart?.on === 'on-failure') node.restart.exitCodes = dice.maybe(0.15, () => [3, 124]);
  if (node.restart) node.restart.startRetries = dice.maybe(rates.startRetries, () => dice.below(3));
  node.endsRun = dice.maybe(rates.endsRun, () => dice.pick([['exit'], ['failure'], ['exit', 'failure', 'skip']]));
  if (kind === 'task') node.timeout = dice.maybe(0.15, () => dice.pick([100, 707]));
  else {
    node.daemon = dice.maybe(rates.daemon, () => true);
    node.ready = dice.maybe(rates.ready, () => readyProbe(dice));
    node.live = dice.maybe(rates.live, () => ({ interval: 500, failures: 1 + dice.below(2), delay: delay(dice) }));
  }
  if (!node.daemon) node.successCodes = dice.maybe(rates.successCodes, () => dice.pick([[0, 3], [3]]));
  return { ...node, behaviours: generateBehaviours(node, generator) };
}

function anyNode(generator, kind, { parent, optional }) {
  const { dice, rates } = generator;
  const name = `${kind === 'run' ? 'service' : kind}${++generator.named}`;
  const isGroup = kind !== 'run' && kind !== 'task';
  const claim = (key) => ({ key, ttl: 3000, retry: 500, wait: dice.maybe(0.2, () => dice.pick([0, 800])) });
  return {
    name,
    kind,
    essential: parent && (optional ? dice.maybe(0.15, () => true) : dice.maybe(rates.optional, () => false)),
    autostart: parent && dice.maybe(rates.dormant, () => false),
    restart: dice.maybe(rates.restart * (isGroup ? 0.7 : 1), () => restartPolicy(dice)),
    // Only commands share a key, since a group may not claim what a member of it does.
    lock: dice.maybe(rates.lock, () => claim(!isGroup && dice.chance(0.3) ? 'shared' : `${name}-lock`)),
    presence: dice.maybe(rates.presence, () => claim(`${name}-presence`)),
  };
}

function restartPolicy(dice) {
  const pause = dice.pick([100, 300]);
  return {
    on: dice.weighted({ 'on-failure': 3, always: 1 }),
    delay: pause,
    maxDelay: pause * 4,
    limit: dice.pick([0, 1, 1, 2, 3, 'unlimited', 'unlimited']),
    window: dice.chance(0.15) ? 1000 : 3_600_000,
  };
}

function readyProbe(dice) {
  const kind = dice.weighted({ exec: 2, log: 2, uptime: 1 });
  return {
    kind,
    uptime: kind === 'uptime' ? dice.pick([50, 400]) : undefined,
    interval: kind === 'exec' ? 150 : undefined,
    delay: delay(dice),
    timeout: dice.pick([811, 1511]),
  };
}

function delay(dice) {
  return dice.maybe(0.2, () => dice.pick([30, 200]));
}
