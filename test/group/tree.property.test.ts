import fc from 'fast-check';
import { expect, test } from 'vitest';
import { background, dynamic, ErrorTrace, ordered, parallel, queueOrdered } from '../../src/index.ts';
import { deferred } from '../../src/util/deferred.ts';
import { outcome, settle } from '../support/fake-runner.ts';

const { group: trees } = fc.letrec((tie) => ({
  node: fc.oneof({ maxDepth: 3 }, fc.record({ task: fc.boolean() }), tie('group')),
  group: fc.record({
    kind: fc.constantFrom('ordered', 'queueOrdered', 'parallel', 'dynamic'),
    terminationSignal: fc.constantFrom('SIGTERM', 'SIGTERM', 'none'),
    members: fc.array(tie('node'), { minLength: 1, maxLength: 4 }),
  }),
}));

const steps = fc.array(
  fc.record({
    action: fc.oneof(
      { arbitrary: fc.constant('ready'), weight: 12 },
      { arbitrary: fc.constantFrom('end', 'fail', 'signal'), weight: 2 },
    ),
    pick: fc.nat(),
    // Several things may happen before the groups have reacted to the first.
    pause: fc.boolean(),
  }),
  { maxLength: 60, size: 'max' },
);

/** Builds the tree. Every node notes on one logical clock when it started, was ready, was first signalled and ended. */
function build(shape, name, world) {
  const node = { ...shape, name };
  world.nodes.push(node);
  node.members = shape.members?.map((member, index) => build(member, `${name}.${index}`, world));
  const inner = node.members ? groupRunner(node) : leafRunner(node);
  node.runner = async (signals, ready, leaving) => {
    node.started = world.now++;
    signals.subscribe(() => {
      node.asked ??= world.now++;
    });
    await inner(
      signals,
      () => {
        node.ready ??= world.now++;
        ready();
      },
      leaving,
    ).finally(() => {
      node.ended = world.now++;
    });
  };
  return node;
}

function groupRunner({ kind, members, terminationSignal }) {
  if (kind !== 'dynamic') return { ordered, queueOrdered, parallel }[kind](members, { terminationSignal });
  const { runner, client } = dynamic({ max: 2, terminationSignal });
  for (const member of members) void client.insert(member);
  client.close();
  return runner;
}

function leafRunner(node) {
  return (_, ready) => {
    const end = deferred();
    node.act = (action) => {
      if (action === 'ready') return ready();
      node.act = undefined;
      node.failed = action === 'fail';
      return node.failed ? end.reject(new Error(node.name)) : end.resolve();
    };
    return end.promise;
  };
}

/** When a member began to count as ready: a task also does by ending cleanly. */
const readyAt = (node) => node.ready ?? (node.task && !node.failed ? node.ended : undefined) ?? Infinity;

const timesAsked = (node) => [
  node.asked ?? Infinity,
  ...(node.terminationSignal === 'SIGTERM' ? node.members.flatMap(timesAsked) : []),
];

function checkGroup(group) {
  const started = group.members.filter((member) => member.started !== undefined);
  const inTurn = group.kind === 'ordered' || group.kind === 'queueOrdered';
  for (const [index, member] of started.entries()) {
    expect(member.ended, `${member.name} ends before its group`).toBeLessThan(group.ended);
    if (group.kind === 'dynamic') {
      const running = started.filter((other) => other.started <= member.started && other.ended > member.started);
      expect(running.length, 'a pool keeps to its max').toBeLessThanOrEqual(2);
    }
    if (!inTurn) continue;
    expect(member, 'no member is skipped').toBe(group.members[index]);
    if (index > 0) expect(member.started, `${member.name} starts in turn`).toBeGreaterThan(readyAt(started[index - 1]));
    const before = group.kind === 'ordered' ? started.slice(index + 1) : started.slice(0, index);
    // Unless a group on the way lets its members run on, this holds for all that is inside the member too.
    const asked = Math.min(...(group.terminationSignal === 'none' ? [member.asked ?? Infinity] : timesAsked(member)));
    for (const other of before) expect(asked, `${member.name} stops in turn`).toBeGreaterThan(other.ended);
  }
  if (group.ready !== undefined && group.kind !== 'dynamic') {
    for (const member of group.members)
      expect(readyAt(member), `${group.name} is ready last`).toBeLessThan(group.ready);
  }
}

test('random trees start in order, stop in order, end all that they start, and settle', async () => {
  const reached = { ready: 0, failed: 0, clean: 0 };
  const property = fc.asyncProperty(trees, steps, async (shape, script) => {
    const world = { nodes: [], now: 0 };
    const process = background(build(shape, 'root', world).runner);
    const running = () => world.nodes.filter((node) => node.act);

    for (const { action, pick, pause } of script) {
      if (pause) await settle();
      const candidates = running().filter((node) => action !== 'ready' || node.ready === undefined);
      if (action === 'signal') process.signal(pick % 2 ? 'SIGINT' : 'SIGTERM');
      else candidates[pick % candidates.length]?.act(action);
    }
    // From here on a leaf ends only when it has been asked to, so a forgotten one shows as a tree that never settles.
    process.signal('SIGTERM');
    for (let leaf = null; leaf !== undefined; leaf?.act('end')) {
      await settle();
      leaf = running().find((node) => node.asked !== undefined);
    }

    const result = await outcome(process.wait());
    const failed = world.nodes.filter((node) => node.failed).map(({ name }) => name);
    expect(running()).toEqual([]);
    if (failed.length === 0) expect(result).toBeUndefined();
    else expect(result).toBeInstanceOf(ErrorTrace);
    expect((result?.failures ?? []).map(({ name }) => name).sort()).toEqual(failed.sort());
    for (const node of world.nodes) if (node.members && node.started !== undefined) checkGroup(node);
    reached[failed.length > 0 ? 'failed' : 'clean']++;
    if (await process.ready()) reached.ready++;
  });
  await fc.assert(property, { seed: 20_261, numRuns: 1500 });
  expect(Math.min(...Object.values(reached)), 'the scripts reach every kind of outcome').toBeGreaterThan(100);
});
