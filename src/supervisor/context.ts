import type { Keyboard, Window } from '../command/spec.ts';
import type { Member } from '../group/member.ts';
import type { ManifestNode, Resolver } from '../manifest/manifest.ts';
import type { Host } from '../os/host.ts';
import type { StreamName } from './events.ts';
import type { Stores } from './node/claims.ts';
import type { EventStream } from './state/event-stream.ts';
import type { Processes } from './state/processes.ts';
import type { StatusBoard } from './state/status.ts';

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
  /** While the readers of a member's output are behind, a promise for when they have caught up. */
  backlog(name: string, stream: StreamName, urgent: boolean): Promise<void> | undefined;
  /** Resolves once the output so far has been written. */
  flushed(): Promise<void>;
}

/** What the runners of one tree share. */
export interface SupervisorContext {
  readonly resolver: Resolver;
  readonly host: Host;
  readonly events: EventStream;
  readonly output: OutputPort;
  readonly processes: Processes;
  readonly stores: Stores;
  readonly status: StatusBoard;
  /** Variables that every member gets. */
  readonly commonEnv: Readonly<Record<string, string>>;
  /** Makes `node` known by name, and gives its runner as a member for its group. */
  register(node: ManifestNode, parent: ManifestNode): Member;
  /** Drops all that is kept about a member that has left for good. */
  forget(name: string): void;
}
