import type { Outcome } from '../supervisor/control.ts';
import type { Change, StreamName, SupervisorEvent } from '../supervisor/events.ts';
import type { Problem } from '../supervisor/reload/reloader.ts';

export type { Outcome };

/** A member's output: whole lines, or a piece of one. `data` is in base64, since output need not be text. */
export interface OutputMessage {
  readonly type: 'output';
  readonly time: number;
  readonly name: string;
  readonly stream: StreamName;
  readonly data: string;
  readonly partial: boolean;
}

export type EventMessage = Exclude<SupervisorEvent, { type: 'output' }>;

/** What becomes of submitted jobs. */
export type JobMessage =
  | OutputMessage
  | { readonly type: 'admitted'; readonly name: string }
  | { readonly type: 'refused'; readonly error: string; readonly status: number }
  | ({ readonly type: 'done'; readonly name: string } & Outcome);

/** What an attached client is sent. `recent` and `data` are in base64. */
export type TerminalMessage =
  | {
      readonly type: 'attached';
      /** For sending keys and sizes. */
      readonly id: number;
      readonly name: string;
      readonly running: boolean;
      /** How many other clients are attached. */
      readonly others: number;
      readonly recent: string;
    }
  | { readonly type: 'terminal-output'; readonly data: string }
  | { readonly type: 'terminal-state'; readonly running: boolean }
  | ({ readonly type: 'terminal-closed' } & Outcome);

/** What becomes of a reload. After `invalid`, nothing has changed. A dry run ends with `planned`. */
export type ReloadMessage =
  | { readonly type: 'invalid'; readonly problems: readonly Problem[] }
  | { readonly type: 'planned'; readonly changes: readonly Change[]; readonly warnings: readonly Problem[] }
  | ({ readonly type: 'reloaded' } & Outcome);

/** Any stream may have this: the client read too slowly, and `count` messages were left out. */
export interface SkippedMessage {
  readonly type: 'skipped';
  readonly count: number;
}

/** One line of a streamed response. */
export type Message = EventMessage | JobMessage | TerminalMessage | ReloadMessage | SkippedMessage;

export const HTTP_STATUS = { unknown: 404, invalid: 400, conflict: 409, busy: 503 } as const;

/** Sent with status 503. Nothing of the request has been carried out, so it may be sent again. */
export const TOO_MANY_CLIENTS =
  'jann has too many clients; how many it takes depends on its limit on open files (ulimit -n)';

export type { MemberReport, Report } from '../supervisor/state/report.ts';
