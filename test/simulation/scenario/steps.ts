import { generateBehaviours } from './behaviours.ts';
import { instancesOf, isCommand, nodesOf } from './nodes.ts';

/**
 * What the world does to a run. A step comes `after` so many milliseconds. With 0 the supervisor has dealt with the
 * step before it, but no time has passed; with `together` it has not even heard of that step.
 */
export function generateSteps(root, generator) {
  const { dice } = generator;
  const makers = stepMakers(root, generator);
  const weights = Object.fromEntries(Object.entries(makers).map(([action, [weight]]) => [action, weight]));
  const steps = [];
  for (let count = dice.below(16); count > 0; count--) {
    const action = dice.weighted(weights);
    const after = dice.pick(steps.length === 0 ? [0, 100, 600, 1200] : [0, 0, 10, 50, 100, 100, 250, 600, 1200]);
    const together = after === 0 && steps.length > 0 ? dice.maybe(0.4, () => true) : undefined;
    steps.push({ after, together, action, ...makers[action][1]() });
  }
  // The end of a run is where most features meet, so a stop often comes among the last steps.
  for (let count = dice.pick([0, 0, 1, 1, 2]); count > 0; count--) {
    const signal = dice.pick(['SIGTERM', 'SIGTERM', 'SIGINT', 'SIGINT', 'SIGHUP', undefined]);
    const stop = { after: dice.pick([0, 50, 250, 600]), action: signal ? 'signal' : 'down', signal };
    steps.splice(Math.max(0, steps.length - dice.below(3)), 0, stop);
  }
  return steps;
}

/** For each action, how often it is taken, and a function that chooses its details. */
function stepMakers(root, generator) {
  const { dice } = generator;
  const nodes = nodesOf(root);
  const commands = nodes.filter(isCommand);
  const pools = nodes.filter(({ kind }) => kind === 'dynamic');
  const isJob = (node) => pools.some(({ members }) => members.includes(node));
  const keys = nodes.flatMap(({ lock, presence }) => [lock?.key, presence?.key].filter(Boolean));
  const processes = commands.flatMap(instancesOf);
  const sets = commands.filter((node) => node.replicas && !isJob(node));
  const members = [...processes, ...[...nodes.filter((node) => !isCommand(node)), ...sets].map(({ name }) => name)];
  const probed = commands.filter(({ ready, live }) => live || ready?.kind === 'exec').flatMap(instancesOf);
  const among = (weight, items, make) => [items.length > 0 ? weight : 0, () => make(dice.pick(items))];
  let jobs = 0;

  const submit = ({ name }) => {
    const job = `job${++jobs}`;
    processes.push(job);
    members.push(job);
    return { name, job, behaviours: generateBehaviours({ kind: 'task' }, generator).slice(0, 1) };
  };
  const scale = ({ name }) => {
    const count = dice.below(4);
    if (count === 3) for (const names of [processes, members]) names.push(`${name}.3`);
    return { name, count };
  };
  return {
    exit: among(6, processes, (name) => ({ name, code: dice.pick([0, 0, 3, 4, 5, 'SIGSEGV']) })),
    probe: among(3, probed, (name) => ({ name, passes: dice.chance(0.25) })),
    change: among(
      4,
      commands.filter(({ watch }) => watch),
      ({ name }) => ({ name }),
    ),
    steal: among(3, keys, (key) => ({ key })),
    free: among(2, keys, (key) => ({ key })),
    store: among(2, keys, () => ({ is: dice.pick(['down', 'down', 'silent', 'up', 'up']) })),
    jump: among(
      1,
      commands.filter(({ schedule }) => schedule),
      () => ({ by: dice.pick([-2500, -400, 400, 60_000]) }),
    ),
    stop: among(3, members, (name) => ({ name })),
    restart: among(6, members, (name) => ({ name })),
    scale: among(
      4,
      sets.filter(({ kind }) => kind === 'run'),
      scale,
    ),
    submit: among(5, pools, submit),
    close: among(1, pools, ({ name }) => ({ name })),
    wait: among(2, members, (name) => ({ name: dice.maybe(0.5, () => name) })),
  };
}
