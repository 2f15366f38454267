import type { ProbeKind } from '../util/probe-kinds.ts';
import type { Warn } from './env/env-file-versions.ts';
import { callerScope, type Scope } from './env/scope.ts';
import type { EnvCommand } from './schema/env-commands.ts';
import type { Need } from './schema/needs.ts';
import type { CommandSettings, Settings } from './schema/node.ts';
import type { Watch } from './schema/watch.ts';
import type { Problem } from './source/problem.ts';
import type { NodeSpec, Spec } from './spec.ts';

/** The name of a root group that was given none. No member can have it. */
export const UNNAMED_ROOT = '(root)';

/** The default name of a root command or dynamic group, which `jann logs` or `jann submit` must be able to name. */
export const DEFAULT_NAME = 'main';

export type { Need };

/** What decides when a node starts, and what its end does to the others. */
export interface Lifecycle {
  readonly needs: readonly Need[];
  /** With inheritance already applied. */
  readonly essential: boolean;
  readonly autostart: boolean;
}

export const DEFAULT_LIFECYCLE: Lifecycle = { needs: [], essential: true, autostart: true };

interface AnyNode extends Lifecycle, Pick<CommandSettings, 'restart' | 'lock' | 'presence' | 'namespace'> {
  readonly name: string;
  /** An absolute path. */
  readonly cwd: string;
}

/** The keys that the resolver reads for each start, so that a node does not have them. */
type StartKey = 'run' | 'task' | 'env' | 'envFile' | 'shell' | 'ready' | 'live' | 'stop';

/** Every other key of a command is on its node, as the schema gives it or in the form declared here. */
export interface CommandNode
  extends AnyNode,
    Omit<CommandSettings, StartKey | keyof AnyNode | 'replicas' | 'port' | 'ports' | 'watch'> {
  readonly kind: 'run' | 'task';
  /** The name that it has in the spec: its own, a replica's set's, or a submitted job's pool's. */
  readonly declaredAs: string;
  /** Its number in its set, from 1. */
  readonly replica?: number;
  /** The command before interpolation, which is safe to show. */
  readonly written: string | readonly string[];
  /** The directory that a submitted job has asked for, in place of its pool's. */
  readonly ownDirectory?: string | undefined;
  readonly port: number | undefined;
  readonly autoPort: boolean;
  /** Its named ports, if it has any, and the names of those that are automatic. */
  readonly ports?: Readonly<Record<string, number>> | undefined;
  readonly autoPorts?: readonly string[] | undefined;
  /** Whether it may have no use for its port, as with most entries of a Procfile. */
  readonly sparePort?: boolean;
  readonly watch?: Watch | undefined;
  /** `stop.timeout`, in milliseconds. */
  readonly stopTimeout?: number | undefined;
  readonly readyKinds?: readonly ProbeKind[] | undefined;
  readonly liveKinds?: readonly ProbeKind[] | undefined;
}

interface AnyGroup extends AnyNode, Pick<Settings<'ordered'>, 'terminationSignal' | 'stopOrder' | 'keepAlive'> {
  readonly members: readonly ManifestNode[];
}

export interface FixedGroupNode extends AnyGroup {
  readonly kind: 'ordered' | 'parallel';
}

/** A command with `replicas` becomes a group of them, which runs them in parallel. */
export interface ReplicasNode extends AnyGroup {
  readonly kind: 'replicas';
  readonly of: CommandNode['kind'];
}

export interface DynamicNode extends AnyGroup, Omit<Settings<'dynamic'>['dynamic'], 'members'> {
  readonly kind: 'dynamic';
}

export type GroupNode = FixedGroupNode | ReplicasNode | DynamicNode;
export type ManifestNode = CommandNode | GroupNode;

/** What one start of a command needs, with its variables expanded. */
export interface ResolvedCommand extends Pick<CommandSettings, 'shell' | 'user' | 'ready' | 'live' | 'stop'> {
  readonly line: string | readonly string[];
  /** An absolute path. */
  readonly cwd: string;
  readonly scope: Scope;
}

/**
 * Reads from the spec what the nodes do not hold. It finds a node by name, so a copy serves as well as the original.
 * It keeps nothing for the replicas and jobs that it makes. What the spec cannot give is a `ManifestError`.
 *
 * With `reread`, the node's env files are read again, and that function is told why any change cannot be used.
 * Without it, they are as they were for the node's last start.
 */
export interface Resolver {
  /** Gives the port variables of a set's replicas, as they are after a change of scale, to whatever is resolved later. */
  rescale(set: ReplicasNode, replicas: readonly ManifestNode[]): void;
  command(node: CommandNode, reread?: Warn): ResolvedCommand;
  /** The variables that a node sees. */
  scope(node: ManifestNode, reread?: Warn): Scope;
  /** The node as its file gives it. A replica gives its set, and a submitted job its pool. */
  spec(node: ManifestNode): NodeSpec;
  /** The replica of that number, by default on its consecutive ports. */
  replica(set: ReplicasNode, number: number, port?: number, ports?: CommandNode['ports']): CommandNode;
  /** A submitted job. Its `argv` is run as it is, never interpolated. */
  job(pool: DynamicNode, name: string, argv: readonly string[]): CommandNode;
}

/** How automatic ports are chosen. */
export interface PortOptions {
  /** Finds the first of `count` consecutive free ports outside `reserved`. */
  readonly findPorts: (count: number, reserved: ReadonlySet<number>) => Promise<number>;
  /** The automatic ports that commands have already, by `portKey`. They keep them, unless one is now a fixed port. */
  readonly keptPorts?: ReadonlyMap<string, number>;
}

/** Loading runs none of `commands`. Whoever does puts the results in `values`, where the resolver finds them. */
export interface EnvCommands {
  readonly commands: Readonly<Record<string, EnvCommand>>;
  /** The caller's environment, which they run in. */
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly values: Map<string, string>;
}

/** A validated manifest, with its ports chosen. */
export interface Manifest {
  /** An absolute path. */
  readonly path: string;
  readonly spec: Spec;
  /** The plan: plain data that says what runs, and in which order. */
  readonly root: ManifestNode;
  readonly forwardSignals: readonly NodeJS.Signals[];
  /** By `portKey`, also of the members that a selection has left out of `root`. */
  readonly automaticPorts: ReadonlyMap<string, number>;
  readonly resolver: Resolver;
  readonly envCommands?: EnvCommands | undefined;
  /** What was skipped in reading it, or may surprise. */
  readonly warnings: readonly Problem[];
  /** Loads it again, from its files as they are now and with the same options. */
  readonly reread?: ((ports: PortOptions) => Promise<Manifest>) | undefined;
}

export const DEFAULT_FORWARDED: readonly NodeJS.Signals[] = ['SIGUSR1', 'SIGUSR2'];

/** A manifest with no members, for running one command in `env`. */
export function commandOnly(env: Readonly<Record<string, string | undefined>>): Manifest {
  const cwd = process.cwd();
  const scope = callerScope(env);
  const root: NodeSpec = { value: { ordered: [] }, place: { file: '', offset: 0 } };
  const noMember = (node: ManifestNode): never => {
    throw new Error(`${node.name} is not a node of this manifest`);
  };
  return {
    path: cwd,
    spec: { format: 'jann', directory: cwd, envFiles: [], root, sources: [], texts: {} },
    root: { ...DEFAULT_LIFECYCLE, kind: 'ordered', name: UNNAMED_ROOT, members: [], cwd },
    forwardSignals: DEFAULT_FORWARDED,
    automaticPorts: new Map(),
    warnings: [],
    // The real resolver would load the whole schema, which such a run has no use for.
    resolver: {
      scope: () => scope,
      spec: () => root,
      command: noMember,
      replica: noMember,
      job: noMember,
      rescale: noMember,
    },
  };
}

export function isGroup(node: ManifestNode): node is GroupNode {
  return 'members' in node;
}

export function scheduleOf(node: ManifestNode): CommandNode['schedule'] {
  return isGroup(node) ? undefined : node.schedule;
}

/** `node` and everything below it, in the order of the file. */
export function allNodes(node: ManifestNode): ManifestNode[] {
  return isGroup(node) ? [node, ...node.members.flatMap(allNodes)] : [node];
}

/** Whether `node` is meant to end: it is a task, a pool of jobs, or a group of only those. */
export function isTaskLike(node: ManifestNode): boolean {
  if (node.restart?.on === 'always' || (isGroup(node) ? node.keepAlive : (node.watch ?? node.schedule))) return false;
  if (node.kind === 'dynamic' || node.kind === 'replicas')
    return node.kind === 'dynamic' || (node.of === 'task' && node.members.every(isTaskLike));
  return isGroup(node) ? node.members.every(isTaskLike) : node.kind === 'task';
}
