import type { Writable } from 'node:stream';
import type { Runner } from '../../runner/runner.ts';
import type { Signal } from '../../runner/signals.ts';

/* These types are the library's own, so that the supervisor's can change without breaking a user's program. */

export interface SuperviseOptions {
  /** Gets the members' stdout, labelled as by `jann up`. Default: it is not printed. */
  readonly stdout?: Writable | undefined;
  /** Gets the members' stderr and jann's own lines. Default: they are not printed. */
  readonly stderr?: Writable | undefined;
  /** False makes members ignore their `watch`. */
  readonly watch?: boolean | undefined;
}

/** What a listener gets for each type of event, beside `type` and `time`. */
export interface TreeEvents {
  /** One line, without its end. With `partial`, the rest of the line follows. */
  output: { name: string; stream: 'stdout' | 'stderr'; text: string; partial: boolean };
  starting: { name: string };
  spawned: { name: string; pid: number; port: number | undefined };
  ready: { name: string };
  stopping: { name: string };
  /** `error` and `exitCode` are set if it failed. */
  ended: { name: string; asked: boolean; error: string | undefined; exitCode: number | undefined };
  restarting: { name: string; inMs: number };
  /** `name` is set if it is about one member. */
  warning: { name: string | undefined; message: string };
  'tree-ready': { afterMs: number };
  'tree-stopping': { reason: string };
  'tree-ended': { exitCode: number; reason: string };
}

/** `time` is in milliseconds since the epoch. */
export type TreeEvent<Type extends keyof TreeEvents = keyof TreeEvents> = {
  [One in Type]: Readonly<{ type: One; time: number } & TreeEvents[One]>;
}[Type];

export interface MemberStatus {
  readonly name: string;
  /** The group that it is in, unless that is a root with no name. */
  readonly parent: string | undefined;
  readonly state:
    | 'pending'
    | 'waiting'
    | 'starting'
    | 'ready'
    | 'stopping'
    | 'restarting'
    | 'stopped'
    | 'finished'
    | 'failed'
    | 'skipped'
    | 'scheduled';
  readonly pid: number | undefined;
  readonly port: number | undefined;
  readonly ports: Readonly<Record<string, number>>;
  readonly restarts: number;
  /** How its latest run failed, or why it was skipped. */
  readonly error: string | undefined;
  readonly exitCode: number | undefined;
  readonly memoryBytes: number | undefined;
  readonly cpuSeconds: number | undefined;
}

export interface TreeStatus {
  readonly ready: boolean;
  /** Why the run is failing, if it is. */
  readonly failure: string | undefined;
  readonly members: readonly MemberStatus[];
}

export interface JobOptions {
  /** Default: the group's name and a number. */
  readonly name?: string | undefined;
  /** Bytes to reserve. */
  readonly memory?: number | undefined;
  readonly disk?: number | undefined;
  /** Milliseconds for each attempt. */
  readonly timeout?: number | undefined;
  /** How often it runs again after a failure. */
  readonly retry?: number | undefined;
  /** Default: the group's directory. */
  readonly cwd?: string | undefined;
  /** Takes the job out of the queue, or stops it. */
  readonly signal?: AbortSignal | undefined;
}

export interface Job {
  readonly name: string;
  /** Resolves once it has succeeded, and otherwise rejects with a `TreeError`. */
  wait(): Promise<void>;
}

/** What a reload does to one member. An `update` needs no restart. */
export interface MemberChange {
  readonly name: string;
  readonly action: 'add' | 'remove' | 'restart' | 'update';
}

/**
 * A runner of a manifest, with what can be done to it while it runs. It fails with a `TreeError`, and so does a request
 * whose member fails. A request that cannot be carried out rejects with a `RequestError`.
 */
export interface Tree extends Runner {
  /** Listens to this run and to later ones. Returns a function that unsubscribes. */
  on<Type extends keyof TreeEvents>(type: Type, listener: (event: TreeEvent<Type>) => void): () => void;
  /** After the run has ended, this is how it ended. */
  status(): Promise<TreeStatus>;
  /** A member's `port`, or with `label` one of its `ports`. Ports are known once the first member is starting. */
  port(name: string, label?: string): number;
  /** Resolves once a member, or the tree, is ready, or a closed group has drained. It may be called before the start. */
  wait(name?: string, options?: { readonly signal?: AbortSignal | undefined }): Promise<void>;
  /** Starts a member again, or one that is stopped. Resolves once it is ready. */
  restart(name: string): Promise<void>;
  /** Resolves once the member is gone. The rest runs on. */
  stop(name: string): Promise<void>;
  /** Signals the program of a member, or of all in a group. Resolves with their names. */
  signal(name: string, signal: Signal): Promise<string[]>;
  /** Sets the number of a service's replicas. */
  scale(name: string, count: number): Promise<void>;
  /** Adds a job to a dynamic group. Resolves once the job has been given room. */
  submit(group: string, command: readonly string[], options?: JobOptions): Promise<Job>;
  /** Has a dynamic group take no more jobs, and end when it has finished those that it has. */
  close(group: string): Promise<void>;
  /** Reads the manifest again and applies it. Resolves once the tree is ready. After a `ManifestError` nothing has changed. */
  reload(options?: { readonly dryRun?: boolean | undefined }): Promise<MemberChange[]>;
}

/** A tree, a member or a job has failed. */
export class TreeError extends Error {
  override readonly name = 'TreeError';
  /** What the `jann` command would exit with. */
  readonly exitCode: number;
  /** The end of the output of the member that failed. */
  readonly lastLines: readonly string[];

  constructor(message: string, exitCode: number, lastLines: readonly string[] = []) {
    super(message);
    this.exitCode = exitCode;
    this.lastLines = lastLines;
  }
}
