/// <reference types="node" preserve="true" />

export { type CommandOptions, command } from './command/command.ts';
export { CommandError, type CommandFailure } from './command/error.ts';
export type { StopOptions } from './command/spec.ts';
export {
  type DynamicClient,
  type DynamicGroup,
  type DynamicOptions,
  dynamic,
  GroupClosedError,
  type MemberEntrance,
} from './group/dynamic.ts';
export { ordered, parallel, queueOrdered } from './group/fixed.ts';
export { type Capacity, NeverFitsError, type Resources } from './group/ledger.ts';
export { DuplicateNamesError, type GroupOptions, type Member } from './group/member.ts';
export { ErrorTrace, type Failure, type MemberExit } from './group/trace.ts';
export { type ClaimEvent, type ClaimOptions, LockError } from './lock/claim-session.ts';
export { type GrpcServer, type GrpcServerOptions, grpcServer } from './lock/locket/grpc-server.ts';
export { openStore, type StoreOptions } from './lock/open-store.ts';
export { lock, presence } from './lock/runners.ts';
export {
  type Claim,
  type ClaimDetails,
  type ClaimTerms,
  InvalidClaimError,
  type LockStore,
  StoreError,
} from './lock/store.ts';
export type { LiveProbe, ReadyProbe } from './probe/probe.ts';
export { type BackoffOptions, backoff, RestartLimitError } from './runner/backoff.ts';
export { proxy, type SignalSource } from './runner/proxy.ts';
export { onError, type RestartStrategy, type RunEnd, restart } from './runner/restart.ts';
export { background, invoke, type Leaving, type Process, type Runner } from './runner/runner.ts';
export { type ServerOptions, server } from './runner/server.ts';
export { sigmon } from './runner/sigmon.ts';
export type { Signal, Signals } from './runner/signals.ts';
export { TimeoutError, type TimeoutOptions, timeout } from './runner/timeout.ts';
