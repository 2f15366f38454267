import { isDeepStrictEqual } from 'node:util';
import type { Mapping, Value } from '../source/written.ts';

const FEWEST_SHARERS = 3;
const FEWEST_KEYS = 2;
/** A reader looks for these in the member itself. */
const OWN_KEYS = ['name', 'run', 'task', 'needs', 'port', 'ports', 'replicas', 'autostart', 'schedule'];

/** The keys and values that most of `commands` have, if there are enough to be worth an anchor. */
export function sharedKeys(commands: readonly Mapping[]): Mapping | undefined {
  const counts = new Map<string, { entry: [string, Value]; count: number }>();
  for (const entry of commands.flatMap((command) => Object.entries(command))) {
    const id = JSON.stringify(entry);
    if (!OWN_KEYS.includes(entry[0])) counts.set(id, { entry, count: (counts.get(id)?.count ?? 0) + 1 });
  }
  const usual = [...counts.values()].filter(({ count }) => count >= FEWEST_SHARERS && count > commands.length / 2);
  const shared = Object.fromEntries(usual.map(({ entry }) => entry));
  return commands.filter((command) => besideShared(command, shared)).length >= FEWEST_SHARERS ? shared : undefined;
}

/** What `node` has to say beside merging `shared`. Nothing, if that would give it a key too many, or save too little. */
export function besideShared(node: Mapping, shared: Mapping): Mapping | undefined {
  if (!Object.keys(shared).every((key) => Object.hasOwn(node, key))) return undefined;
  const own = Object.entries(node).filter(([key, value]) => !isDeepStrictEqual(value, shared[key]));
  return Object.keys(node).length - own.length >= FEWEST_KEYS ? Object.fromEntries(own) : undefined;
}
