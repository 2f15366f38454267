import type { StreamName } from '../os/host.ts';
import type { CommandLine } from '../os/spawn/command-line.ts';

/** What a probe looks at. */
export type ProbeTarget =
  /** A port on localhost, or `HOST:PORT`, accepts a connection. */
  | { readonly tcp: number | string }
  /** A GET answers with 200–399, or with one of `status`. */
  | { readonly http: string; readonly status?: readonly number[]; readonly headers?: Readonly<Record<string, string>> }
  /** A command exits 0. */
  | { readonly exec: CommandLine }
  /** A line of the output matches. */
  | { readonly log: RegExp }
  /** A file exists. For readiness, it must have been made or changed since the start. */
  | { readonly file: string }
  /** `PORT`, `HOST:PORT` or either with `/SERVICE` answers a gRPC health check with SERVING. */
  | { readonly grpc: number | string }
  /** A Unix socket accepts a connection. */
  | { readonly socket: string }
  /** The process has been up for this many milliseconds. */
  | { readonly uptime: number };

/** Times are in milliseconds. */
export interface ProbeTiming {
  /** The wait before the first attempt. Default: none for readiness, and one `interval` for liveness. */
  readonly delay?: number;
  /** The pause between attempts. For readiness it starts at a few milliseconds and grows; for liveness it is 10 s. */
  readonly interval?: number;
  /** The longest single attempt. Default: 5 s. */
  readonly attemptTimeout?: number;
}

export type ReadyProbe = ProbeTarget &
  ProbeTiming & {
    /** The longest wait in all, counted from the end of `delay`. Default: 60 s, plus the time of an `uptime`. */
    readonly timeout?: number;
    /** The wait also ends when this many attempts have failed. */
    readonly failures?: number;
  };

export type LiveProbe = Exclude<ProbeTarget, { log: RegExp } | { uptime: number }> &
  ProbeTiming & {
    /** How many attempts in a row must fail. Default: 3. */
    readonly failures?: number;
  };

/** One way to find out whether a process is healthy. */
export interface Check {
  /** Names the check in messages. It holds no secret. */
  readonly description: string;
  /** Resolves if the check passes, and rejects with the reason if not. On `abort` it cleans up and settles promptly. */
  attempt(abort: AbortSignal): Promise<void>;
  /** Present on a check that needs no polling. It resolves once an attempt would pass. */
  readonly passed?: Promise<void>;
  /** No attempt can pass earlier than this many milliseconds after the start. */
  readonly minimumWait?: number;
  /** Called when the process has started. Any timer of the check must end when `cancel` fires. */
  start?(cancel: AbortSignal): void;
  /** What to add to the last failure's reason when the wait has ended without a pass. */
  remark?(): string | undefined;
  /** Takes the output of the process. */
  feed?(stream: StreamName, chunk: Buffer): void;
}
