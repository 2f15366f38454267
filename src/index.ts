/// <reference types="node" preserve="true" />

export type { CommandOptions } from './command/command.ts';
export { CommandError, type CommandFailure } from './command/error.ts';
export type { StopOptions } from './command/spec.ts';
export {
  type DynamicClient,
  type DynamicGroup,
  type DynamicOptions,
  GroupClosedError,
  type MemberEntrance,
} from './group/dynamic.ts';
export { type Capacity, NeverFitsError, type Resources } from './group/ledger.ts';
export { DuplicateNamesError, type GroupOptions, type Member } from './group/member.ts';
export { ErrorTrace, type Failure, type MemberExit } from './group/trace.ts';
export { command } from './library/command.ts';
export { dynamic, ordered, parallel, queueOrdered } from './library/groups.ts';
export { lock, openStore, presence } from './library/locks.ts';
export type { Manifest, ManifestOptions } from './library/manifest/manifest.ts';
export {
  type Job,
  type JobOptions,
  type MemberStatus,
  type SuperviseOptions,
  type Tree,
  TreeError,
  type TreeEvent,
  type TreeStatus,
} from './library/manifest/tree.ts';
export {
  background,
  backoff,
  grpcServer,
  invoke,
  onError,
  proxy,
  restart,
  server,
  sigmon,
  timeout,
} from './library/runners.ts';
export { loadManifest, supervise } from './library/supervise.ts';
export { type ClaimEvent, type ClaimOptions, LockError } from './lock/claim-session.ts';
export type { GrpcServer, GrpcServerOptions } from './lock/locket/grpc-server.ts';
export type { StoreOptions } from './lock/open-store.ts';
export {
  type Claim,
  type ClaimDetails,
  type ClaimTerms,
  InvalidClaimError,
  type LockStore,
  StoreError,
} from './lock/store.ts';
export { ManifestError } from './manifest/source/problem.ts';
export type { LiveProbe, ReadyProbe } from './probe/probe.ts';
export { type BackoffOptions, RestartLimitError } from './runner/backoff.ts';
export type { SignalSource } from './runner/proxy.ts';
export type { RestartStrategy, RunEnd } from './runner/restart.ts';
export type { Leaving, Process, Runner } from './runner/runner.ts';
export type { ServerOptions } from './runner/server.ts';
export type { Signal, Signals } from './runner/signals.ts';
export { TimeoutError, type TimeoutOptions } from './runner/timeout.ts';
export { RequestError } from './supervisor/request-error.ts';
