import { callerScope, type Scope } from './env/scope.ts';
import type { Need } from './schema/needs.ts';
import type { Settings } from './schema/node.ts';
import type { Watch } from './schema/watch.ts';

/** The name of a root group that was given none. No member can have it. */
export const UNNAMED_ROOT = '(root)';

/** The name of a root that was given none, and that commands must be able to name: a command or a dynamic group. */
export const DEFAULT_NAME = 'main';

/** What a node hands down to its members. */
export interface Context {
  /** An absolute path. */
  readonly cwd: string;
  readonly scope: Scope;
}

export type { Need };

/** What decides when a node starts, and what its end does to the others. */
export interface Lifecycle {
  readonly needs: readonly Need[];
  /** With inheritance already applied. */
  readonly essential: boolean;
  readonly autostart: boolean;
}

export const DEFAULT_LIFECYCLE: Lifecycle = { needs: [], essential: true, autostart: true };

type AnyNode = Context & Lifecycle & Pick<Settings<'run'>, 'restart' | 'lock' | 'presence'>;

export interface CommandNode
  extends AnyNode,
    Pick<Settings<'run'>, 'shell' | 'user' | 'ready' | 'live' | 'stop' | 'logFile' | 'resources' | 'tty' | 'stdin'>,
    Pick<Settings<'run'>, 'daemon'>,
    Pick<Settings<'task'>, 'timeout'> {
  readonly kind: 'run' | 'task';
  readonly name: string;
  readonly line: string | readonly string[];
  /** The command before interpolation, which is safe to show. */
  readonly written: string | readonly string[];
  readonly port: number | undefined;
  readonly autoPort: boolean;
  /** Whether it may have no use for its port, as with most entries of a Procfile. */
  readonly sparePort?: boolean;
  readonly watch?: Watch | undefined;
}

interface AnyGroup extends AnyNode, Pick<Settings<'ordered'>, 'terminationSignal' | 'stopOrder'> {
  readonly name: string;
  readonly members: readonly ManifestNode[];
}

export interface FixedGroupNode extends AnyGroup {
  readonly kind: 'ordered' | 'parallel';
}

/** A command with `replicas` becomes a group of them, which runs them in parallel. */
export interface ReplicasNode extends AnyGroup {
  readonly kind: 'replicas';
  readonly of: CommandNode['kind'];
  /** Makes the replica of that number, by default on its consecutive port. Throws a `ManifestError`. */
  readonly replica: (number: number, port?: number) => CommandNode;
}

export interface DynamicNode extends AnyGroup, Omit<Settings<'dynamic'>['dynamic'], 'members'> {
  readonly kind: 'dynamic';
}

export type GroupNode = FixedGroupNode | ReplicasNode | DynamicNode;
export type ManifestNode = CommandNode | GroupNode;

/** A validated manifest, with its variables expanded and its ports chosen. */
export interface Manifest {
  /** An absolute path. */
  readonly path: string;
  readonly root: ManifestNode;
  readonly forwardSignals: readonly NodeJS.Signals[];
}

export const DEFAULT_FORWARDED: readonly NodeJS.Signals[] = ['SIGUSR1', 'SIGUSR2'];

/** A manifest with no members, for running one command in `env`. */
export function commandOnly(env: Readonly<Record<string, string | undefined>>): Manifest {
  const root: GroupNode = {
    ...DEFAULT_LIFECYCLE,
    kind: 'ordered',
    name: UNNAMED_ROOT,
    members: [],
    cwd: process.cwd(),
    scope: callerScope(env),
  };
  return { path: root.cwd, root, forwardSignals: DEFAULT_FORWARDED };
}

export function isGroup(node: ManifestNode): node is GroupNode {
  return 'members' in node;
}

/** `node` and everything below it, in the order of the file. */
export function allNodes(node: ManifestNode): ManifestNode[] {
  return isGroup(node) ? [node, ...node.members.flatMap(allNodes)] : [node];
}

/** Whether `node` is meant to end: it is a task, a pool of jobs, or holds nothing else. */
export function isTaskLike(node: ManifestNode): boolean {
  if (node.restart?.on === 'always' || ('watch' in node && node.watch)) return false;
  if (node.kind === 'dynamic' || node.kind === 'replicas')
    return node.kind === 'dynamic' || (node.of === 'task' && node.members.every(isTaskLike));
  return isGroup(node) ? node.members.every(isTaskLike) : node.kind === 'task';
}

/** The part of the tree that holds `names` and what is ordered before them. */
export function select(node: ManifestNode, names: ReadonlySet<string>): ManifestNode | undefined {
  if (names.has(node.name)) return node;
  if (!isGroup(node)) return undefined;
  const selected = node.members.map((member) => select(member, names));
  const last = selected.findLastIndex(Boolean);
  if (last < 0) return undefined;
  const members = node.kind === 'ordered' ? [...node.members.slice(0, last), selected[last]] : selected;
  return { ...node, members: members.filter((member) => member !== undefined) };
}
