import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { usesPort } from '../formats/procfile.ts';
import { type CommandNode, DEFAULT_NAME, type ReplicasNode } from '../manifest.ts';
import { about } from '../schema/issues.ts';
import { nodeSchemas, nodeShapes, type Settings } from '../schema/node.ts';
import { ManifestError, type Problem } from '../source/problem.ts';
import { NodeReader } from './node-reader.ts';
import type { Site, Walk } from './walk.ts';

type CommandKind = CommandNode['kind'];

/** What sets one replica apart from the next. */
interface Identity {
  readonly name: string;
  readonly port: number | undefined;
  readonly replica: number;
}

/** A command, or the group of its replicas. */
export function readCommands(walk: Walk, site: Site, kind: CommandKind): CommandNode | ReplicasNode | undefined {
  const { raw, reader, outer } = site;
  // These three decide PORT and JANN_REPLICA, so they are read first, in a scope that lacks those.
  const draft = new NodeReader(walk.origin, raw, []);
  const context = draft.enter(outer);
  const written = draft.peek('name', nodeShapes.run.name, context.scope);
  const port = draft.peek('port', nodeShapes.run.port, context.scope);
  const replicas = draft.peek('replicas', nodeShapes.run.replicas, context.scope);
  const name = written ?? DEFAULT_NAME;
  if (written !== undefined) walk.takeName(name, reader);
  walk.count(replicas ?? 1, reader);

  if (port !== undefined) {
    const problem = (message: string): Problem => reader.problem({ path: ['port'], message });
    walk.portRequests.push({
      name,
      port,
      replicas,
      exclusive: kind === 'run',
      published: !walk.origin.procfile,
      problem,
    });
    if (!walk.ports.byName.has(name)) reader.report(about(['port'], "a port cannot be made from another member's"));
  }
  // A stand-in for a bad port keeps every use of PORT from being reported as well.
  const firstPort = raw.port === undefined ? undefined : (walk.ports.byName.get(name) ?? 1);
  if (replicas === undefined) return readOne(walk, site, kind, { name, port: firstPort, replica: 1 });

  const identity = (replica: number): Identity => ({
    name: `${name}.${replica}`,
    port: firstPort && firstPort + replica - 1,
    replica,
  });
  if (replicas === 0) readOne(walk, site, kind, identity(1));
  const members = Array.from({ length: replicas }, (_, index) => identity(index + 1)).flatMap((one) => {
    if (written !== undefined) walk.takeName(one.name, reader);
    return readOne(walk, site, kind, one) ?? [];
  });
  const replica: ReplicasNode['replica'] = (number, otherPort) => {
    const problems: Problem[] = [];
    const later = { ...site, reader: new NodeReader(walk.origin, raw, problems) };
    const node = readOne(walk, later, kind, { ...identity(number), ...(otherPort && { port: otherPort }) });
    if (!node || problems.length > 0) throw new ManifestError(problems);
    return node;
  };
  return {
    ...reader.lifecycle(context.scope, site.essential),
    kind: 'replicas',
    of: kind,
    name,
    members,
    replica,
    ...context,
  };
}

function readOne(
  walk: Walk,
  site: Site,
  kind: CommandKind,
  { name, port, replica }: Identity,
): CommandNode | undefined {
  const { raw, reader, outer, isIgnored } = site;
  const [scope, own] = outer.scope.extend('own');
  if (port !== undefined) own.set('PORT', String(port));
  if (raw.replicas !== undefined) own.set('JANN_REPLICA', String(replica));
  const context = reader.enter({ ...outer, scope });
  const settings = reader.validate<Partial<Settings<'run'> & Settings<'task'>>>(
    nodeSchemas[kind],
    context.scope,
    isIgnored,
  );
  if (!walk.afterTask && !isFolder(context.cwd)) reader.report(about(['cwd'], `there is no folder ${context.cwd}`));
  walk.afterTask ||= kind === 'task';
  const line = settings?.[kind];
  if (!settings || line === undefined) return undefined;

  checkResources(site, settings.resources);
  if (settings.stdin) walk.takeKeyboard(name, reader);
  const { lock: _, presence: __, ...kept } = settings;
  const logFile = kept.logFile && { ...kept.logFile, path: resolve(walk.origin.folder, kept.logFile.path) };
  const watch = kept.watch && { ...kept.watch, folder: walk.origin.folder };
  const sparePort = walk.origin.procfile && !usesPort(String(line));
  const written = raw[kind] as string | string[];
  return {
    essential: site.essential,
    ...kept,
    needs: (raw.replicas === undefined && kept.needs) || [],
    autostart: raw.replicas !== undefined || kept.autostart !== false,
    ...context,
    kind,
    name,
    line,
    written,
    port,
    autoPort: kept.port === 'auto',
    sparePort,
    logFile,
    watch,
  };
}

function checkResources({ reader, pool }: Site, resources: CommandNode['resources']): void {
  if (resources && !pool)
    reader.report(about(['resources'], 'only a direct member of a dynamic group reserves anything'));
  for (const resource of ['memory', 'disk'] as const) {
    const total = pool?.[resource];
    if (typeof total === 'number' && (resources?.[resource] ?? 0) > total) {
      reader.report(about(['resources', resource], 'this is more than its group has, so it could never start'));
    }
  }
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}
