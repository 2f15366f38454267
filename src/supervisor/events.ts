import type { CommandEvent } from '../command/spec.ts';
import type { ClaimEvent } from '../lock/claim-session.ts';
import type { Signal } from '../runner/signals.ts';

export type { Bytes } from '../command/spec.ts';
export type { StreamName } from '../os/host.ts';

export type MemberKind = 'run' | 'task' | 'ordered' | 'parallel' | 'replicas' | 'dynamic';

export const MEMBER_STATES = [
  'pending',
  'waiting',
  'starting',
  'ready',
  'stopping',
  'restarting',
  'stopped',
  'finished',
  'failed',
  'skipped',
  'scheduled',
] as const;
export type MemberState = (typeof MEMBER_STATES)[number];

/** What asked for a start. The members of a group start for the reason that it did. */
export type StartReason = 'first' | 'policy' | 'name' | 'watch' | 'scale' | 'submit' | 'schedule' | 'needs' | 'reload';

/** The name of the command after `--`. No member can have it. */
export const COMMAND_NAME = '(command)';

/** Who an event is about. */
export interface Subject {
  readonly name: string;
  readonly kind: MemberKind;
}

/** News of a lock or presence. The optional fields are those of the `ClaimEvent` of type `change`. */
export interface ClaimChange {
  readonly type: 'claim';
  readonly claim: 'lock' | 'presence';
  readonly key: string;
  readonly change: ClaimEvent['type'];
  readonly holder?: string | undefined;
  readonly owner?: string;
  readonly token?: number | undefined;
  readonly message?: string;
  readonly reason?: string;
}

export type MemberEvent =
  | CommandEvent
  /** It has been asked to start, and something that it needs is in `state`, or is running and has to end first. */
  | { readonly type: 'blocked'; readonly waitsFor: string; readonly state: MemberState; readonly untilItEnds?: true }
  /** It cannot start, because something that it needs has ended. `reason` is in words that follow its name. */
  | { readonly type: 'member-skipped'; readonly reason: string }
  /** It is about to start again, because something that it needs has. */
  | { readonly type: 'following'; readonly after: string }
  | { readonly type: 'starting'; readonly reason: StartReason }
  | { readonly type: 'ready'; readonly afterMs: number; readonly probed: boolean }
  | { readonly type: 'stopping'; readonly signal: Signal }
  | ClaimChange
  /** A watched file has changed, and the member is about to start again. */
  | { readonly type: 'changed'; readonly path: string }
  /** It has ended, and waits for a watched file to change. */
  | { readonly type: 'watching' }
  /** Its schedule has begun, or begun again. */
  | { readonly type: 'scheduled'; readonly nextAt: number }
  /** A run of its schedule is not made here. With `elsewhere` a lock is the reason, and another host may make it. */
  | {
      readonly type: 'run-skipped';
      readonly dueAt: number | undefined;
      readonly reason: string;
      readonly elsewhere: boolean;
    }
  | { readonly type: 'restarting'; readonly inMs: number }
  /** Nothing of it is left. `error` says how it failed, in words that follow its name. */
  | {
      readonly type: 'ended';
      readonly asked: boolean;
      readonly error?: string | undefined;
      readonly exitCode?: number | undefined;
      /** The exit code of a clean end, if `successCodes` has made one of another than 0. */
      readonly successCode?: number;
    };

/** Why a run ended, and what that did. */
export interface RunSummary {
  readonly exitCode: number;
  readonly failed: boolean;
  readonly reason: string;
  /** The member that ended the run, and its last lines of output. */
  readonly culprit: { readonly name: string; readonly lastLines: readonly string[] } | undefined;
  /** What else went wrong, apart from the reason. */
  readonly alsoFailed: readonly string[];
  readonly stopped: readonly string[];
  readonly neverStarted: readonly string[];
  /** The jobs of pools that were stopped before they had finished. */
  readonly cutShort: readonly string[];
}

/** Where a service listens. */
export interface Address {
  readonly name: string;
  /** Its key in `ports`, for a named port. */
  readonly label?: string;
  readonly address: string;
}

/** What a reload does to one member. It holds names of keys and of variables, and no value. */
export interface Change {
  /** An `update` needs no restart, or is of a member that is not meant to run. */
  readonly action: 'add' | 'remove' | 'restart' | 'update';
  readonly name: string;
  readonly keys: readonly string[];
  readonly variables: readonly string[];
  /** It is in another group now, or of another kind, or it had failed. */
  readonly because?: 'group' | 'kind' | 'failed';
  /** The member whose change takes it along. */
  readonly with?: string;
}

export type TreeEvent =
  | { readonly type: 'tree-reloading'; readonly changes: readonly Change[] }
  /** The new manifest is in force, and its members have been asked to start. */
  | { readonly type: 'tree-reloaded' }
  /** `without` names the members that have ended since they were ready, in groups that run on. */
  | {
      readonly type: 'tree-ready';
      readonly afterMs: number;
      readonly addresses: readonly Address[];
      readonly without: readonly string[];
    }
  /** Services that have begun to listen since the tree was ready. */
  | { readonly type: 'tree-listening'; readonly addresses: readonly Address[] }
  | { readonly type: 'tree-stopping'; readonly reason: string }
  | { readonly type: 'tree-notice' | 'tree-warning'; readonly message: string }
  | ({ readonly type: 'tree-ended' } & RunSummary);

/** `time` is in milliseconds since the epoch. */
export type SupervisorEvent = ((MemberEvent & Subject) | TreeEvent) & { readonly time: number };

export type Listener = (event: SupervisorEvent) => void;
