import { OverBudgetError } from '../env/budget.ts';
import { LIMITS, TOO_DEEP } from '../limits.ts';
import {
  DEFAULT_FORWARDED,
  DEFAULT_NAME,
  type DynamicNode,
  type FixedGroupNode,
  type Manifest,
  type ManifestNode,
  UNNAMED_ROOT,
} from '../manifest.ts';
import type { EnvCommand } from '../schema/env-commands.ts';
import { about, unknownKey } from '../schema/issues.ts';
import { A_KIND, KINDS, type Kind, nodeSchemas, nodeShapes, rootShape, type Settings } from '../schema/node.ts';
import { mapping } from '../schema/parts.ts';
import { addProblem } from '../source/problem.ts';
import { entryAt, holdsMapping, type Written } from '../source/written.ts';
import type { NodeSpec } from '../spec.ts';
import { withClaims } from './claims.ts';
import { enterFile, readIncludedFile, scopeAround, splitRootKeys } from './included.ts';
import { locate, type NodeContext, outermostContext } from './inputs.ts';
import { NodeReader } from './node-reader.ts';
import { type Declaration, giveUp, type Pass } from './pass.ts';
import { enterNode, readCommandOrSet } from './read-command.ts';
import { readQueue } from './read-queue.ts';

const ALL_KEYS = [...new Set(KINDS.flatMap((kind) => Object.keys(nodeShapes[kind])))];
const rootSchema = mapping(rootShape);

type Position = Omit<Declaration, 'spec' | 'kind'>;

interface Tree extends Pick<Manifest, 'root' | 'forwardSignals'> {
  readonly envCommands: Record<string, EnvCommand> | undefined;
}

const AT_ROOT: Position = { parent: undefined, level: 0, inheritsEssential: true, pool: undefined };

/** The result is valid only if `pass.problems` stays empty. Replicas in dynamic groups are still in their sets. */
export function readTree(pass: Pass): Tree | undefined {
  const { inputs, problems } = pass;
  const [treeKeys, rootKeys] = splitRootKeys(inputs.spec.root);
  const outer = outermostContext(inputs, problems);
  const root = readNode(pass, treeKeys, AT_ROOT, outer);
  if (!pass.hasTask) for (const problem of pass.missingDirectories) problems.push(problem);
  const again = { ...outer, scope: outer.scope.withNewBudget() };
  const { scope } = root ? enterNode(new NodeReader(inputs, treeKeys, []), again, root) : again;
  const settings = withinBudget(pass, rootKeys, () =>
    new NodeReader(inputs, rootKeys, problems).validate(rootSchema, scope),
  );
  return (
    root && { root, forwardSignals: settings?.forwardSignals ?? DEFAULT_FORWARDED, envCommands: settings?.envCommands }
  );
}

function readNode(pass: Pass, spec: NodeSpec, position: Position, outer: NodeContext): ManifestNode | undefined {
  return withinBudget(pass, spec, () =>
    (spec.place.isIncluded ? readIncluded : readAnyKind)(pass, spec, position, outer),
  );
}

function readIncluded(pass: Pass, root: NodeSpec, position: Position, outer: NodeContext): ManifestNode | undefined {
  const { inputs, problems } = pass;
  const included = readIncludedFile(inputs, root, problems);
  pass.includedFiles.push([included, scopeAround(included, outer.scope)]);
  return readAnyKind(
    pass,
    splitRootKeys(root)[0],
    { ...position, included },
    enterFile(included, outer, inputs, problems),
  );
}

function withinBudget<T>(pass: Pass, spec: NodeSpec, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof OverBudgetError)) throw error;
    return giveUp(new NodeReader(pass.inputs, spec, []), error.message);
  }
}

function readAnyKind(pass: Pass, spec: NodeSpec, position: Position, outer: NodeContext): ManifestNode | undefined {
  const { level } = position;
  const reader = new NodeReader(pass.inputs, spec, pass.problems);
  if (level > LIMITS.levels) giveUp(reader, TOO_DEEP);
  if (level > 0 && spec.value.name === undefined) reader.report(about([], 'a member needs a "name"'));
  pass.hasNeeds ||= spec.value.needs !== undefined;
  const kind = kindOf(spec, reader);
  if (!kind) {
    pass.incomplete = true;
    pass.countMembers(1, reader);
    return undefined;
  }
  const declaration = { ...position, spec, kind };
  const node =
    kind === 'run' || kind === 'task'
      ? readCommandOrSet(pass, declaration, outer)
      : readGroup(pass, { ...declaration, kind }, outer);
  if (!node || (spec.value.lock ?? spec.value.presence) === undefined) return node;
  const { scope } = enterNode(new NodeReader(pass.inputs, spec, []), outer, node);
  return withClaims(node, reader, scope, position.pool !== undefined);
}

function kindOf({ value }: NodeSpec, reader: NodeReader): Kind | undefined {
  const [kind, second] = Object.keys(value).filter((key): key is Kind => KINDS.includes(key as Kind));
  if (kind && !second) return kind;
  for (const key of Object.keys(value))
    if (!ALL_KEYS.includes(key) && !reader.isFull) reader.report(unknownKey([], key, ALL_KEYS));
  if (second)
    reader.report({ path: [second], part: 'key', message: `a node cannot be both "${kind}" and "${second}"` });
  else reader.report(about([], `a node needs one of ${A_KIND}`));
  return undefined;
}

function readGroup(
  pass: Pass,
  declaration: Declaration & { readonly kind: (FixedGroupNode | DynamicNode)['kind'] },
  outer: NodeContext,
): FixedGroupNode | DynamicNode {
  const { spec, kind, level } = declaration;
  const reader = new NodeReader(pass.inputs, spec, pass.problems);
  const context = reader.enter(outer);
  const written = reader.peek('name', nodeShapes[kind].name, context.scope);
  const name = written ?? (kind === 'dynamic' && level === 0 ? DEFAULT_NAME : UNNAMED_ROOT);
  if (written !== undefined || level === 0) pass.declare(name, declaration, reader);
  if (level > 0) pass.countMembers(1, reader);
  const settings = reader.validate<Partial<Settings<'ordered'> & Settings<'dynamic'>>>(
    nodeSchemas[kind],
    context.scope,
  );
  const { terminationSignal, stopOrder, keepAlive, namespace, restart, dynamic: pool = {} } = settings ?? {};
  const lifecycle = reader.lifecycle(context.scope, declaration.inheritsEssential);
  const common = { ...lifecycle, name, namespace, terminationSignal, restart, cwd: context.cwd };
  const inside = { parent: declaration, level: level + 1, inheritsEssential: lifecycle.essential, pool: undefined };

  if (kind === 'dynamic') {
    const members = readMembers(pass, entryAt(spec, [kind, 'members']), { ...inside, pool }, context);
    return { ...pool, ...readQueue(pool, reader), ...common, kind, members };
  }
  const list = entryAt(spec, [kind]);
  if (Array.isArray(list?.value) && list.value.length === 0 && !keepAlive)
    reader.report(about([kind], 'a group needs at least one member'));
  return { ...common, kind, stopOrder, keepAlive, members: readMembers(pass, list, inside, context) };
}

function readMembers(pass: Pass, list: Written | undefined, position: Position, outer: NodeContext): ManifestNode[] {
  const count = Array.isArray(list?.value) ? list.value.length : 0;
  return Array.from({ length: count }).flatMap((_, index) => {
    const item = entryAt(list as Written, [index]) as Written;
    if (holdsMapping(item)) return readNode(pass, item, position, outer) ?? [];
    addProblem(pass.problems, () =>
      locate(pass.inputs.spec, item, about([], `a member is a mapping with a "name" and ${A_KIND}`)),
    );
    return [];
  });
}
