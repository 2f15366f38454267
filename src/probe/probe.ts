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
  | { readonly socket: string };

const TARGETS = ['tcp', 'http', 'exec', 'log', 'file', 'grpc', 'socket'];

/** For callers without types. */
export function checkTarget(option: string, probe: unknown): void {
  if (Object.keys(Object(probe)).filter((key) => TARGETS.includes(key)).length !== 1)
    throw new TypeError(`a \`${option}\` probe is an object with exactly one of ${TARGETS.join(', ')}`);
}

/** Times are in milliseconds. */
export interface ProbeTiming {
  /** The pause between attempts. For readiness it starts at a few milliseconds and grows; for liveness it is 10 s. */
  readonly interval?: number;
  /** The longest single attempt. Default: 5 s. */
  readonly attemptTimeout?: number;
}

export type ReadyProbe = ProbeTarget &
  ProbeTiming & {
    /** The longest wait in all. Default: 60 s. */
    readonly timeout?: number;
  };

export type LiveProbe = Exclude<ProbeTarget, { log: RegExp }> &
  ProbeTiming & {
    /** How many attempts in a row must fail. Default: 3. */
    readonly failures?: number;
  };

/** One way to find out whether a process is well. */
export interface Check {
  /** For messages: it holds no secret. */
  readonly description: string;
  /** Resolves if all is well and rejects with the reason if not. On `abort` it cleans up and settles promptly. */
  attempt(abort: AbortSignal): Promise<void>;
  /** For a check that is told rather than polled: resolves when an attempt would pass. */
  readonly passed?: Promise<void>;
}
