import { inWords } from '../../util/units.ts';
import { LIMITS } from '../limits.ts';
import {
  allNodes,
  type Context,
  DEFAULT_FORWARDED,
  DEFAULT_NAME,
  type DynamicNode,
  type FixedGroupNode,
  isGroup,
  type Manifest,
  type ManifestNode,
  UNNAMED_ROOT,
} from '../manifest.ts';
import { about, unknownKey } from '../schema/issues.ts';
import { isRootKey, KINDS, type Kind, nodeSchemas, nodeShapes, rootShape, type Settings } from '../schema/node.ts';
import { mapping } from '../schema/parts.ts';
import { isMapping, type Mapping, type Value } from '../source/document.ts';
import { NodeReader } from './node-reader.ts';
import { readCommands } from './read-command.ts';
import { refuse, type Site, type Walk } from './walk.ts';

const ALL_KEYS = [...new Set(KINDS.flatMap((kind) => Object.keys(nodeShapes[kind])))];
const A_KIND = inWords(
  KINDS.map((kind) => `"${kind}"`),
  'or',
);

type Place = Pick<Site, 'outer' | 'level' | 'pool' | 'essential'>;

/** The result means nothing unless `walk.problems` stays empty. */
export function readTree(walk: Walk, outer: Context): Omit<Manifest, 'path'> | undefined {
  const { root: raw, source } = walk.origin.document;
  if (!isMapping(raw)) {
    const found = raw === '' ? 'the file is empty' : Array.isArray(raw) ? 'this is a list' : 'this is plain text';
    walk.problems.push(source.problem(0, `a manifest is a mapping with ${A_KIND}, but ${found}`));
    return undefined;
  }
  const root = readNode(walk, raw, { outer, level: 0, pool: undefined, essential: true });
  const reader = new NodeReader(walk.origin, raw, walk.problems);
  const settings = reader.validate(mapping(rootShape), (root ?? outer).scope, (key) => !Object.hasOwn(rootShape, key));
  return (
    root && {
      root: withSetsExpanded(root, walk.splitSets),
      forwardSignals: settings?.forwardSignals ?? DEFAULT_FORWARDED,
    }
  );
}

function readNode(walk: Walk, raw: Mapping, place: Place): ManifestNode | undefined {
  const { level } = place;
  const reader = new NodeReader(walk.origin, raw, walk.problems);
  const site = { ...place, raw, reader, isIgnored: (key: string) => level === 0 && isRootKey(key) };
  if (level > LIMITS.levels) refuse(reader, `this is nested deeper than the limit of ${LIMITS.levels} levels`);
  if (level > 0 && raw.name === undefined) reader.report(about([], 'a member needs a "name"'));
  const kind = kindOf(site);
  const node = kind === 'run' || kind === 'task' ? readCommands(walk, site, kind) : kind && readGroup(walk, site, kind);
  return node && withClaims(node, site);
}

function withSetsExpanded(node: ManifestNode, sets: Walk['splitSets']): ManifestNode {
  const needs = node.needs.flatMap((need) => sets.get(need.name)?.map((name) => ({ ...need, name })) ?? need);
  if (!isGroup(node)) return { ...node, needs };
  return { ...node, needs, members: node.members.map((member) => withSetsExpanded(member, sets)) };
}

function kindOf({ raw, reader, isIgnored }: Site): Kind | undefined {
  const [kind, second] = Object.keys(raw).filter((key): key is Kind => KINDS.includes(key as Kind));
  if (kind && !second) return kind;
  const unknown = Object.keys(raw).filter((key) => !ALL_KEYS.includes(key) && !isIgnored(key));
  for (const key of unknown) reader.report(unknownKey([], key, ALL_KEYS));
  if (second)
    reader.report({ path: [second], part: 'key', message: `a node cannot be both "${kind}" and "${second}"` });
  else reader.report(about([], `a node needs one of ${A_KIND}`));
  return undefined;
}

function readGroup(walk: Walk, site: Site, kind: 'ordered' | 'parallel' | 'dynamic'): FixedGroupNode | DynamicNode {
  const { raw, reader, outer, level, isIgnored } = site;
  const context = reader.enter(outer);
  const name =
    reader.peek('name', nodeShapes[kind].name, context.scope) ??
    (kind === 'dynamic' && level === 0 ? DEFAULT_NAME : undefined);
  if (name !== undefined) walk.takeName(name, reader);
  if (level > 0) walk.count(1, reader);
  const settings = reader.validate<Partial<Settings<'ordered'> & Settings<'dynamic'>>>(
    nodeSchemas[kind],
    context.scope,
    isIgnored,
  );
  const { terminationSignal, stopOrder, restart, dynamic: pool = {} } = settings ?? {};
  const common = {
    ...reader.lifecycle(context.scope, site.essential),
    name: name ?? UNNAMED_ROOT,
    terminationSignal,
    restart,
    ...context,
  };
  const inner = { outer: context, level: level + 1, pool: undefined, essential: common.essential };

  if (kind !== 'dynamic') {
    const list = raw[kind];
    if (Array.isArray(list) && list.length === 0) reader.report(about([kind], 'a group needs at least one member'));
    return { ...common, kind, stopOrder, members: readList(walk, list, inner) };
  }
  // Each replica is a job of its own, and takes its own share.
  const members = readList(walk, isMapping(raw.dynamic) ? raw.dynamic.members : undefined, { ...inner, pool });
  return {
    ...pool,
    ...common,
    kind,
    members: members.flatMap((member) => {
      if (member.kind !== 'replicas') return [member];
      walk.splitSets.set(
        member.name,
        member.members.map((replica) => replica.name),
      );
      return member.members.map((replica) => ({ ...replica, needs: member.needs, autostart: member.autostart }));
    }),
  };
}

function readList(walk: Walk, list: Value | undefined, place: Place): ManifestNode[] {
  if (!Array.isArray(list)) return [];
  return list.flatMap((item, index) => {
    if (isMapping(item)) return readNode(walk, item, place) ?? [];
    walk.problems.push(
      walk.origin.document.problem(list, [index], `a member is a mapping with a "name" and ${A_KIND}`),
    );
    return [];
  });
}

/** Replicas claim as a set, in a scope that has no JANN_REPLICA or PORT of their own. */
function withClaims(node: ManifestNode, { reader, pool }: Site): ManifestNode {
  const claims = reader.claims(node.scope);
  const own = [claims.lock, claims.presence];
  if (!own.some(Boolean)) return node;
  const inner = isGroup(node) ? node.members.flatMap(allNodes).flatMap(({ lock, presence }) => [lock, presence]) : [];
  const ids = [...own, ...inner].map((claim) => claim && JSON.stringify([claim.store, claim.key]));
  for (const [index, key] of ['lock', 'presence'].entries()) {
    const report = (message: string): void => reader.report(about([key], message));
    if (!ids[index]) continue;
    if (ids.includes(ids[index], index + 1))
      report('the same key is claimed again within this node, which would wait for itself');
    if (pool && node.kind === 'replicas')
      report('in a dynamic group replicas are separate jobs, and cannot claim as a set');
  }
  if (node.kind === 'dynamic' && claims.presence?.value !== undefined) {
    reader.report(about(['presence', 'value'], "a dynamic group's presence has its capacity as its value"));
  }
  return { ...node, ...claims };
}
