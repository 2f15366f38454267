import { couldDeadlock } from '../../scenario/needs.ts';
import { isCommand, nodesOf } from '../../scenario/nodes.ts';
import { dropDanglingNeeds } from '../../scenario/shrink.ts';

/**
 * The manifest after `edits`, each of which is `{ edit, name, ... }`. One that does not fit, or would make the manifest
 * invalid, is passed over, so that a scenario can be shrunk.
 */
export function edited(root, edits) {
  return edits.reduce((before, details) => {
    const file = { members: [structuredClone(before)] };
    const node = find(file, details.name);
    if (!node) return before;
    const siblings = nodesOf(file).find(({ members }) => members?.includes(node)).members;
    EDITS[details.edit](node, structuredClone(details), { file, siblings, index: siblings.indexOf(node) });
    const [after] = file.members;
    if (file.members.length !== 1) return before;
    dropDanglingNeeds(after);
    return isValid(after) ? after : before;
  }, root);
}

const find = (file, name) => nodesOf(file).find((node) => node.name === name);

const EDITS = {
  /** A key that is null is taken out. */
  set(node, { keys }) {
    for (const [key, value] of Object.entries(keys)) {
      if (value === null) delete node[key];
      else node[key] = value;
    }
  },
  add: (group, { node, at }) => group.members?.splice(at, 0, node),
  remove: (_, __, { siblings, index }) => siblings.splice(index, 1),
  move(node, { to, at }, { file, siblings, index }) {
    siblings.splice(index, 1);
    (find(file, to)?.members ?? siblings).splice(at, 0, node);
  },
  rename({ name }, { to }, { file }) {
    file.members = JSON.parse(JSON.stringify(file.members).replace(new RegExp(`\\b${name}\\b`, 'g'), to));
  },
  reverse: (group) => group.members?.reverse(),
  wrap: (node, { group }, { siblings, index }) => siblings.splice(index, 1, { ...group, members: [node] }),
  unwrap: (group, _, { siblings, index }) => siblings.splice(index, 1, ...(group.members ?? [group])),
};

/** The keys that only some kinds of node may have. */
const KINDS_BY_KEY = {
  stopOrder: ['ordered'],
  max: ['dynamic'],
  close: ['dynamic'],
  timeout: ['task'],
  schedule: ['task'],
  ready: ['run'],
  live: ['run'],
  daemon: ['run'],
  port: ['run'],
  replicas: ['run', 'task'],
  members: ['ordered', 'parallel', 'dynamic'],
  behaviours: ['run', 'task'],
};

function isValid(root) {
  const nodes = nodesOf(root);
  const fits = (node) =>
    Object.entries(KINDS_BY_KEY).every(([key, kinds]) => !(key in node) || kinds.includes(node.kind)) &&
    (node.kind === 'dynamic'
      ? !node.members.some(({ replicas, lock, presence }) => replicas && (lock || presence))
      : isCommand(node) || node.members.length > 0);
  const isRootPlain = root.essential === undefined && root.autostart === undefined;
  const hasUniqueNames = new Set(nodes.map(({ name }) => name)).size === nodes.length;
  return isRootPlain && hasUniqueNames && nodes.every(fits) && schedulesFit(nodes) && !couldDeadlock(nodes);
}

function schedulesFit(nodes) {
  const jobs = nodes.filter(({ kind }) => kind === 'dynamic').flatMap(nodesOf);
  const conflicts = (task) =>
    jobs.includes(task) ||
    ['replicas', 'watch', 'essential'].some((key) => key in task) ||
    task.restart?.on === 'always' ||
    Object.values(task.needs ?? {}).some(({ restart }) => restart) ||
    nodes.some(({ needs }) => needs?.[task.name]);
  return !nodes.some((node) => node.schedule && conflicts(node));
}

/** Ways to spoil the text of a manifest, each of which a later stage of reading it finds. */
export const MISTAKES = {
  syntax: (text) => text.slice(0, -1),
  key: (text) => text.replace('{', '{"colour":"red",'),
  variable: (text) => text.replace('{', '{"cwd":"${UNSET:?}",'),
  need: (text) => JSON.stringify({ ...JSON.parse(text), needs: 'nobody' }),
};

export function spoiled(text, mistake) {
  return mistake ? MISTAKES[mistake](text) : text;
}
