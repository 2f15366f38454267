import type { Keyboard, Window } from '../command/spec.ts';
import type { Manifest, ManifestNode } from '../manifest/manifest.ts';
import type { Host } from '../os/host.ts';
import type { ErrorBoundary } from '../util/error-boundary.ts';
import type { StreamName } from './events.ts';
import type { Stores } from './node/claims.ts';
import type { Node, Tree } from './node/node.ts';
import type { Scheduler } from './node/scheduler.ts';
import type { Start } from './node/state.ts';
import type { RunHistory } from './outcome/run-history.ts';
import type { EventStream } from './state/event-stream.ts';
import type { LogBuffer } from './state/log-buffer.ts';
import type { Processes } from './state/processes.ts';
import type { Terminals } from './state/terminals.ts';

/** Where the output goes, as far as the tree needs to know. */
export interface OutputPort {
  /** Variables that members get unless they have them already. */
  readonly defaultEnv: Readonly<Record<string, string>>;
  /** The room that a member's lines have on our terminal. */
  readonly window: Window;
  /** Absent if something else has our stdin. */
  readonly keyboard: Keyboard | undefined;
  /** Whether stderr goes wherever stdout does. */
  readonly mergeStreams: boolean;
  /** Set once some output could not be written: why not, and the exit code of a run that is otherwise clean. */
  readonly loss: { readonly reason: string; readonly exitCode: number } | undefined;
  /** While the readers of a member's output are behind, a promise for when they have caught up. */
  backlog(name: string, stream: StreamName, urgent: boolean): Promise<void> | undefined;
  /** Resolves once the output so far has been written. */
  flushed(): Promise<void>;
}

export interface NodeRegistry extends Tree {
  /** A hidden group around the root and the command after `--`. Its run is the whole run. */
  readonly top: Node;
  readonly root: Node;
  hasHadRerun: boolean;
  /** How many nodes there are, counting the root. */
  readonly size: number;
  /** Set while a reload is under way: the names that its manifest has, once that has been read. */
  namesToCome: ReadonlySet<string> | undefined;
  /** Makes a pending member of `group`. */
  add(plan: ManifestNode, group: Node, submitted?: boolean): Node;
  /** Drops all that is kept about `node`, now or as soon as it has ended. */
  remove(node: Node): void;
  /** Called by a node's controller when the node has spawned, and when it has ended for good. */
  noteSpawn(node: Node, start: Start): void;
  noteEnded(node: Node): void;
}

/** How the command after `--` is run. */
export interface TrailingOptions {
  /** Milliseconds from asking it to stop until SIGKILL. */
  readonly stopTimeout?: number | undefined;
  /** Whether it is the main process of `--init`, whose exit code is the run's however it was asked to stop. */
  readonly isMain?: boolean | undefined;
}

/** What the nodes of one run share. */
export interface SupervisorContext {
  /** A reload replaces it. */
  readonly manifest: Manifest;
  readonly host: Host;
  readonly output: OutputPort;
  readonly nodes: NodeRegistry;
  readonly scheduler: Scheduler;
  readonly events: EventStream;
  /** Whatever only looks at the run, or reports on it, does its work inside this. */
  readonly boundary: ErrorBoundary;
  readonly logs: LogBuffer;
  readonly history: RunHistory;
  readonly processes: Processes;
  readonly terminals: Terminals;
  readonly stores: Stores;
  /** Variables that every member gets. */
  readonly commonEnv: Readonly<Record<string, string>>;
  readonly trailing: TrailingOptions;
  /** False under `--no-watch`. */
  readonly watchesFiles: boolean;
  warn(message: string): void;
  /** Stops the whole run, which then exits 1, whatever the policies say. */
  fail(reason: string): void;
}
