import { resolve } from 'node:path';
import { probeKindOf } from '../../util/probe-kinds.ts';
import type { Budget } from '../env/budget.ts';
import { usesPort } from '../formats/procfile.ts';
import { type CommandNode, DEFAULT_NAME, isGroup, type ManifestNode, type ReplicasNode } from '../manifest.ts';
import { portsOf, portVariable } from '../port-variables.ts';
import { about } from '../schema/issues.ts';
import { type CommandSettings, nodeSchemas, nodeShapes } from '../schema/node.ts';
import type { ByStream, LogFile } from '../schema/output.ts';
import type { Problem } from '../source/problem.ts';
import { entryAt, placeAt } from '../source/written.ts';
import type { Inputs, NodeContext } from './inputs.ts';
import { NodeReader } from './node-reader.ts';
import type { Declaration, Pass } from './pass.ts';
import { assignedPorts, requestPorts } from './read-ports.ts';
import { anchoredWatch } from './read-watch.ts';

/** What sets one command of a declaration apart from its other replicas. */
type Identity = Pick<CommandNode, 'name' | 'declaredAs' | 'port' | 'ports' | 'replica'>;

/** A command, or the set of its replicas. */
export function readCommandOrSet(
  pass: Pass,
  declaration: Declaration,
  outer: NodeContext,
): CommandNode | ReplicasNode | undefined {
  const { inputs } = pass;
  const { spec } = declaration;
  const reader = new NodeReader(inputs, spec, pass.problems);
  // These keys decide PORT and JANN_REPLICA, so they are read in a scope that lacks those two. Errors that this
  // causes in other keys are not real, and are dropped.
  const silent = new NodeReader(inputs, spec, []);
  const context = silent.enter(outer);
  const name = silent.peek('name', nodeShapes.run.name, context.scope);
  const replicas = silent.peek('replicas', nodeShapes.run.replicas, context.scope);
  const declaredAs = name ?? DEFAULT_NAME;
  const isNamed = name !== undefined || declaration.level === 0;
  if (isNamed) pass.declare(declaredAs, declaration, reader);
  pass.countMembers(replicas ?? 1, reader);

  requestPorts(pass, declaration, { name: declaredAs, replicas }, context.scope);
  const read = (replica?: number): CommandNode | undefined =>
    readCommand(pass, declaration, outer, identityOf(pass, declaration, declaredAs, replica), pass.problems);
  // With a bad `replicas` one replica is read, so that each use of JANN_REPLICA is not reported as well.
  if (replicas === undefined) return read(spec.value.replicas === undefined ? undefined : 1);

  // An empty set can be scaled up later, so its keys are checked now.
  if (replicas === 0) read(1);
  const members = readReplicas(pass, replicas, context.scope.budget, read);
  for (let replica = 1; isNamed && replica <= replicas; replica++)
    pass.declare(`${declaredAs}.${replica}`, declaration, reader);
  const namespace = silent.peek('namespace', nodeShapes.run.namespace, context.scope);
  const lifecycle = reader.lifecycle(context.scope, declaration.inheritsEssential);
  return {
    ...lifecycle,
    kind: 'replicas',
    of: kindOf(declaration),
    name: declaredAs,
    namespace,
    cwd: context.cwd,
    members,
  };
}

/** Each replica has its own variables, so each is read. The first with a problem is the last: the rest would repeat it. */
function readReplicas(
  pass: Pass,
  count: number,
  budget: Budget,
  read: (replica: number) => CommandNode | undefined,
): CommandNode[] {
  const members: CommandNode[] = [];
  const problemsBefore = pass.problems.length;
  for (let replica = 1; replica <= count && pass.problems.length === problemsBefore; replica++) {
    const spentBefore = budget.spent;
    const member = read(replica);
    if (!member) break;
    members.push(member);
    if (!pass.isSurvey || replica !== 2 || count === 2) continue;
    budget.spend((budget.spent - spentBefore) * (count - replica));
    pass.hasSkippedReplicas = true;
    break;
  }
  return members;
}

export function identityOf(pass: Pass, declaration: Declaration, declaredAs: string, replica?: number): Identity {
  const ports = assignedPorts(pass, declaration, declaredAs, replica);
  if (replica === undefined) return { name: declaredAs, declaredAs, ...ports };
  return { name: `${declaredAs}.${replica}`, declaredAs, replica, ...ports };
}

/** The context inside one command, which has its own PORT and JANN_REPLICA. */
function enterCommand(reader: NodeReader, outer: NodeContext, identity: Identity): NodeContext {
  const { replica } = identity;
  const [scope, own] = outer.scope.extend('own');
  for (const { label, port } of portsOf(identity)) own.set(portVariable(label), String(port));
  if (replica !== undefined) own.set('JANN_REPLICA', String(replica));
  return reader.enter({ ...outer, scope });
}

/** The context inside a node that has been read. A set of replicas has no PORT or JANN_REPLICA of its own. */
export function enterNode(reader: NodeReader, outer: NodeContext, node: ManifestNode): NodeContext {
  return isGroup(node) ? reader.enter(outer) : enterCommand(reader, outer, node);
}

export function readSettings(
  reader: NodeReader,
  declaration: Declaration,
  { scope }: NodeContext,
): CommandSettings | undefined {
  return reader.validate<CommandSettings>(nodeSchemas[kindOf(declaration)], scope);
}

/** One command, or one replica. */
export function readCommand(
  pass: Pass,
  declaration: Declaration,
  outer: NodeContext,
  identity: Identity,
  problems: Problem[],
  inputs: Inputs = pass.inputs,
): CommandNode | undefined {
  const { format } = inputs.spec;
  const kind = kindOf(declaration);
  const reader = new NodeReader(inputs, declaration.spec, problems);
  const context = enterCommand(reader, outer, identity);
  const settings = readSettings(reader, declaration, context);
  // A start that is retried may find the directory later, and other supervisors look for it only when they spawn.
  if (format !== 'supervisord' && format !== 'process-compose' && settings?.restart?.startRetries === undefined)
    checkDirectory(pass, reader, context.cwd);
  pass.hasTask ||= kind === 'task';
  pass.hasSchedule ||= settings?.schedule !== undefined;
  if (!settings) return undefined;

  checkResources(reader, declaration.pool, settings.resources);
  if (settings.stdin) pass.takeStdin(identity.name, reader);
  // Any key that is not named here is kept on the node as the schema gives it.
  const { run, task, env, envFile, shell, ready, live, stop, replicas, lock, presence, ...kept } = settings;
  const written = placeAt(declaration.spec, [kind]).shown ?? (declaration.spec.value[kind] as string | string[]);
  // The set has these for all its replicas.
  const { needs = [], autostart = true } = identity.replica === undefined ? kept : {};
  return {
    ...kept,
    ...identity,
    kind,
    needs,
    autostart,
    essential: !kept.schedule && (kept.essential ?? declaration.inheritsEssential),
    cwd: context.cwd,
    written,
    ports: identity.ports,
    autoPort: kept.port === 'auto',
    autoPorts: kept.ports && Object.keys(kept.ports).filter((label) => kept.ports?.[label] === 'auto'),
    sparePort: format === 'procfile' && !usesPort(String(written)),
    logFile: kept.logFile && anchoredLogs(kept.logFile, declaration, reader),
    watch: kept.watch && anchoredWatch(kept.watch, reader),
    stopTimeout: stop?.timeout,
    readyKinds: ready?.map(probeKindOf),
    liveKinds: live?.map(probeKindOf),
  };
}

type LogFiles = ByStream<LogFile | undefined>;

/** Each path starts from the directory of the file that gives it. */
function anchoredLogs(files: LogFiles, { spec }: Declaration, reader: NodeReader): LogFiles {
  const anchored = (stream: keyof LogFiles): LogFile | undefined => {
    const file = files[stream];
    const own = entryAt(spec, ['logFile', stream]) ? [stream] : [];
    return file && { ...file, path: resolve(reader.directoryOf('logFile', ...own, 'path'), file.path) };
  };
  return { stdout: anchored('stdout'), stderr: anchored('stderr') };
}

function kindOf({ kind }: Declaration): CommandNode['kind'] {
  return kind === 'task' ? 'task' : 'run';
}

/** A task that runs first may make the directory. With `needs`, that can be a task further down the file. */
function checkDirectory(pass: Pass, reader: NodeReader, cwd: string): void {
  if (pass.hasTask || pass.inputs.files.isDirectory(cwd)) return;
  const missing = about(['cwd'], `there is no folder ${cwd}`);
  if (pass.hasNeeds) pass.missingDirectories.push(reader.problem(missing));
  else reader.report(missing);
}

function checkResources(reader: NodeReader, pool: Declaration['pool'], resources: CommandNode['resources']): void {
  if (resources && !pool)
    reader.report(about(['resources'], 'only a direct member of a dynamic group reserves anything'));
  for (const resource of ['memory', 'disk'] as const) {
    const total = pool?.[resource];
    if (typeof total === 'number' && (resources?.[resource] ?? 0) > total) {
      reader.report(about(['resources', resource], 'this is more than its group has, so it could never start'));
    }
  }
}
