import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { isMapping, type Mapping, type Value } from './document.ts';
import { about, unknownKey } from './issues.ts';
import { LIMITS } from './limits.ts';
import {
  allNodes,
  type CommandNode,
  type Context,
  DEFAULT_FORWARDED,
  type GroupNode,
  isGroup,
  type Manifest,
  type ManifestNode,
  UNNAMED_ROOT,
} from './manifest.ts';
import { NodeReader, type Origin } from './node-reader.ts';
import type { PortRequest, Ports } from './ports.ts';
import { ManifestError, type Problem } from './problem.ts';
import { isRootKey, KINDS, type Kind, nodeSchemas, nodeShapes, rootShape, type Settings } from './schema.ts';
import { mapping } from './schema-parts.ts';
import { inWords } from './units.ts';

const ALL_KEYS = [...new Set(KINDS.flatMap((kind) => Object.keys(nodeShapes[kind])))];
const A_KIND = inWords(
  KINDS.map((kind) => `"${kind}"`),
  'or',
);

/** A node as written, and where in the tree it stands. */
interface Site {
  readonly raw: Mapping;
  readonly reader: NodeReader;
  readonly outer: Context;
  readonly level: number;
  readonly isIgnored: (key: string) => boolean;
}

/** One walk over a document. It goes on after a problem, so that all of them are found at once. */
export class TreeReader {
  readonly problems: Problem[] = [];
  readonly portRequests: PortRequest[] = [];
  readonly #origin: Origin;
  readonly #ports: Ports;
  readonly #nameLines = new Map<string, () => number | undefined>();
  #members = 0;
  #afterTask = false;

  constructor(origin: Origin, ports: Ports) {
    this.#origin = origin;
    this.#ports = ports;
  }

  /** The result means nothing unless `problems` stays empty. */
  read(outer: Context): Omit<Manifest, 'path'> | undefined {
    const { root, source } = this.#origin.document;
    if (isMapping(root)) return this.#root(root, outer);
    const found = root === '' ? 'the file is empty' : Array.isArray(root) ? 'this is a list' : 'this is plain text';
    this.problems.push(source.problem(0, `a manifest is a mapping with ${A_KIND}, but ${found}`));
    return undefined;
  }

  #root(raw: Mapping, outer: Context): Omit<Manifest, 'path'> | undefined {
    const root = this.#node(raw, outer, 0);
    const reader = new NodeReader(this.#origin, raw, this.problems);
    const settings = reader.validate(
      mapping(rootShape),
      (root ?? outer).scope,
      (key) => !Object.hasOwn(rootShape, key),
    );
    return root && { root, forwardSignals: settings?.forwardSignals ?? DEFAULT_FORWARDED };
  }

  #node(raw: Mapping, outer: Context, level: number): ManifestNode | undefined {
    const reader = new NodeReader(this.#origin, raw, this.problems);
    const site = { raw, reader, outer, level, isIgnored: (key: string) => level === 0 && isRootKey(key) };
    if (level > LIMITS.levels) this.#refuse(reader, `this is nested deeper than the limit of ${LIMITS.levels} levels`);
    if (level > 0 && raw.name === undefined) reader.report(about([], 'a member needs a "name"'));
    const kind = this.#kindOf(site);
    const node = kind === 'run' || kind === 'task' ? this.#commands(site, kind) : kind && this.#group(site, kind);
    return node && this.#withClaims(node, reader);
  }

  /** Replicas claim as a set, in a scope that has no JANN_REPLICA or PORT of their own. */
  #withClaims(node: ManifestNode, reader: NodeReader): ManifestNode {
    const claims = reader.claims(node.scope);
    const own = [claims.lock, claims.presence];
    const inner =
      own.some(Boolean) && isGroup(node)
        ? node.members.flatMap(allNodes).flatMap(({ lock, presence }) => [lock, presence])
        : [];
    const ids = [...own, ...inner].map((claim) => claim && JSON.stringify([claim.store, claim.key]));
    for (const [index, key] of ['lock', 'presence'].entries()) {
      if (ids[index] && ids.includes(ids[index], index + 1)) {
        reader.report(about([key], 'the same key is claimed again within this node, which would wait for itself'));
      }
    }
    return { ...node, ...claims };
  }

  #kindOf({ raw, reader, isIgnored }: Site): Kind | undefined {
    const [kind, second] = Object.keys(raw).filter((key): key is Kind => KINDS.includes(key as Kind));
    if (kind && !second) return kind;
    const unknown = Object.keys(raw).filter((key) => !ALL_KEYS.includes(key) && !isIgnored(key));
    for (const key of unknown) reader.report(unknownKey([], key, ALL_KEYS));
    if (second)
      reader.report({ path: [second], part: 'key', message: `a node cannot be both "${kind}" and "${second}"` });
    else reader.report(about([], `a node needs one of ${A_KIND}`));
    return undefined;
  }

  #group({ raw, reader, outer, level, isIgnored }: Site, kind: 'ordered' | 'parallel'): GroupNode {
    const context = reader.enter(outer);
    const name = reader.peek('name', nodeShapes[kind].name, context.scope);
    if (name !== undefined) this.#claim(name, reader);
    if (level > 0) this.#count(1, reader);
    const settings = reader.validate<Partial<Settings<'ordered'>>>(nodeSchemas[kind], context.scope, isIgnored);
    const list = raw[kind];
    if (Array.isArray(list) && list.length === 0) reader.report(about([kind], 'a group needs at least one member'));
    const members = Array.isArray(list) ? this.#list(list, context, level + 1) : [];
    const { terminationSignal, stopOrder, restart } = settings ?? {};
    return { kind, name: name ?? UNNAMED_ROOT, members, terminationSignal, stopOrder, restart, ...context };
  }

  #list(list: Value[], context: Context, level: number): ManifestNode[] {
    return list.flatMap((item, index) => {
      if (isMapping(item)) return this.#node(item, context, level) ?? [];
      this.problems.push(
        this.#origin.document.problem(list, [index], `a member is a mapping with a "name" and ${A_KIND}`),
      );
      return [];
    });
  }

  /** A command, or the group of its replicas. */
  #commands(site: Site, kind: 'run' | 'task'): ManifestNode | undefined {
    const { raw, reader, outer } = site;
    // These three decide PORT and JANN_REPLICA, so they are read first, in a scope that lacks those.
    const draft = new NodeReader(this.#origin, raw, []);
    const context = draft.enter(outer);
    const written = draft.peek('name', nodeShapes.run.name, context.scope);
    const port = draft.peek('port', nodeShapes.run.port, context.scope);
    const replicas = draft.peek('replicas', nodeShapes.run.replicas, context.scope);
    const name = written ?? 'main';
    if (written !== undefined) this.#claim(name, reader);
    this.#count(replicas ?? 1, reader);

    const first = this.#ports.byName.get(name);
    if (port !== undefined) {
      const problem = (message: string): Problem => reader.problem({ path: ['port'], message });
      this.portRequests.push({ name, port, replicas, exclusive: kind === 'run', problem });
      if (first === undefined) reader.report(about(['port'], "a port cannot be made from another member's"));
    }
    const read = (ownName: string, replica: number | undefined): CommandNode | undefined => {
      const [scope, own] = outer.scope.extend('own');
      // A stand-in for a bad port keeps every use of PORT from being reported as well.
      const ownPort = raw.port === undefined ? undefined : (first ?? 1) + (replica ?? 1) - 1;
      if (ownPort !== undefined) own.set('PORT', String(ownPort));
      if (raw.replicas !== undefined) own.set('JANN_REPLICA', String(replica ?? 1));
      return this.#command({ ...site, outer: { ...outer, scope } }, kind, ownName, ownPort);
    };
    if (replicas === undefined) return read(name, undefined);

    if (replicas === 0) read(name, 1);
    const members = Array.from({ length: replicas }, (_, index) => `${name}.${index + 1}`).flatMap((replica, index) => {
      if (written !== undefined) this.#claim(replica, reader);
      return read(replica, index + 1) ?? [];
    });
    return { kind: 'replicas', name, members, ...context };
  }

  #command(site: Site, kind: 'run' | 'task', name: string, port: number | undefined): CommandNode | undefined {
    const { raw, reader, outer, isIgnored } = site;
    const context = reader.enter(outer);
    const settings = reader.validate<Partial<Settings<'run'> & Settings<'task'>>>(
      nodeSchemas[kind],
      context.scope,
      isIgnored,
    );
    // After a task, a missing folder may be one that the task makes.
    if (!this.#afterTask && !isFolder(context.cwd)) reader.report(about(['cwd'], `there is no folder ${context.cwd}`));
    this.#afterTask ||= kind === 'task';
    const line = settings?.[kind];
    if (!settings || line === undefined) return undefined;
    const logFile = settings.logFile && {
      ...settings.logFile,
      path: resolve(this.#origin.folder, settings.logFile.path),
    };
    const written = raw[kind] as string | string[];
    return {
      ...settings,
      ...context,
      kind,
      name,
      line,
      written,
      port,
      autoPort: settings.port === 'auto',
      logFile,
      lock: undefined,
      presence: undefined,
    };
  }

  #claim(name: string, reader: NodeReader): void {
    const firstLine = this.#nameLines.get(name);
    if (firstLine) reader.report(about(['name'], `"${name}" is already the name of the member on line ${firstLine()}`));
    else this.#nameLines.set(name, () => reader.problem(about(['name'], '')).line);
  }

  #count(members: number, reader: NodeReader): void {
    this.#members += members;
    if (this.#members > LIMITS.members)
      this.#refuse(reader, `there are more members than the limit of ${LIMITS.members}`);
  }

  #refuse(reader: NodeReader, message: string): never {
    throw new ManifestError([reader.problem(about([], message))]);
  }
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}
