import { isGroup, type ManifestNode } from '../../manifest/manifest.ts';
import type { ClaimChange, MemberEvent, MemberKind, Subject } from '../events.ts';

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
] as const;
export type MemberState = (typeof MEMBER_STATES)[number];

export interface MemberStatus extends Subject {
  readonly parent: string | null;
  state: MemberState;
  pid: number | null;
  port: number | null;
  /** How often it has started again, by itself or with its group. */
  restarts: number;
  /** When its latest run started, was ready and ended, in milliseconds since the epoch. */
  startedAt: number | null;
  readyAt: number | null;
  endedAt: number | null;
  /** The same for its first run that started, and its first that was ready. */
  firstStartedAt: number | null;
  firstReadyAt: number | null;
  /** How its latest run failed. */
  exitCode: number | null;
  error: string | null;
  /** Its lock, and who was last known to hold it. */
  lock: { readonly key: string; readonly held: boolean; readonly holder: string | null } | null;
}

export function isCommandKind(kind: MemberKind): kind is 'run' | 'task' {
  return kind === 'run' || kind === 'task';
}

const NO_RUN = { startedAt: null, readyAt: null, endedAt: null, exitCode: null, error: null };

/** The state of every member, derived from events alone. */
export class StatusBoard {
  /** Services that were ready, are not now, and may be again. */
  readonly down: Set<string> = new Set();
  readonly #entries = new Map<string, { node: ManifestNode; status: MemberStatus; starts: number }>();

  add(node: ManifestNode, parent: string | null): void {
    const { name, kind } = node;
    const port = isGroup(node) ? null : (node.port ?? null);
    const lock = node.lock ? { key: node.lock.key, held: false, holder: null } : null;
    this.#entries.set(name, {
      node,
      starts: 0,
      status: {
        name,
        kind,
        parent,
        state: 'pending',
        pid: null,
        port,
        restarts: 0,
        ...NO_RUN,
        firstStartedAt: null,
        firstReadyAt: null,
        lock,
      },
    });
  }

  delete(name: string): void {
    this.#entries.delete(name);
    this.down.delete(name);
  }

  get size(): number {
    return this.#entries.size;
  }

  of(name: string): Readonly<MemberStatus> | undefined {
    return this.#entries.get(name)?.status;
  }

  /** Whether it is a job that the manifest does not have. */
  isSubmitted(name: string): boolean {
    const group = this.node(this.of(name)?.parent ?? '');
    return group?.kind === 'dynamic' && !group.members.some((member) => member.name === name);
  }

  /** Whether `name` is `ancestor`, or is below it. */
  isWithin(name: string | null | undefined, ancestor: string): boolean {
    return name === ancestor || (Boolean(name) && this.isWithin(this.of(name as string)?.parent, ancestor));
  }

  get members(): readonly Readonly<MemberStatus>[] {
    return [...this.#entries.values()].map(({ status }) => status);
  }

  node(name: string): ManifestNode | undefined {
    return this.#entries.get(name)?.node;
  }

  /** Whether the root is ready, and no service that has started is out of action. */
  get ready(): boolean {
    return this.members.every(({ parent, kind, state }) => {
      if (parent === null) return state === 'ready' || state === 'finished';
      if (this.node(parent)?.kind === 'dynamic') return true;
      return kind !== 'run' || state === 'ready' || state === 'finished' || state === 'pending';
    });
  }

  apply(event: MemberEvent & Subject & { time: number }): void {
    const entry = this.#entries.get(event.name);
    if (!entry) return;
    const { status } = entry;
    status.state = nextState(status, event);
    if (event.type === 'claim' && event.claim === 'lock') status.lock = nextLock(status.lock, event);
    if (event.type === 'starting') Object.assign(status, NO_RUN, { restarts: entry.starts++, startedAt: event.time });
    if (event.type === 'ready') status.readyAt = event.time;
    if (event.type === 'ended')
      Object.assign(status, { endedAt: event.time, exitCode: event.exitCode ?? null, error: event.error ?? null });
    status.firstStartedAt ??= status.startedAt;
    status.firstReadyAt ??= status.readyAt;
    if (event.type === 'spawned') status.pid = event.pid;
    if (event.type === 'exited') status.pid = null;
    const isService = status.kind === 'run' && this.node(status.parent ?? '')?.kind !== 'dynamic';
    if (isService && status.firstReadyAt !== null && !['ready', 'finished', 'failed'].includes(status.state))
      this.down.add(event.name);
    else this.down.delete(event.name);
  }
}

function nextState({ state, lock }: MemberStatus, event: MemberEvent): MemberState {
  switch (event.type) {
    case 'starting':
    case 'stopping':
    case 'restarting':
      return event.type;
    case 'claim':
      if (event.change === 'waiting' || (event.change === 'trouble' && state === 'starting' && !lock?.held))
        return 'waiting';
      if (event.change === 'lost' && event.claim === 'lock') return 'stopping';
      return event.change === 'held' && state === 'waiting' ? 'starting' : state;
    case 'ending':
      return 'stopping';
    case 'ready':
      return state === 'starting' ? 'ready' : state;
    case 'ended':
      return event.asked ? 'stopped' : event.error ? 'failed' : 'finished';
    default:
      return state;
  }
}

function nextLock(lock: MemberStatus['lock'], { key, change, owner, holder }: ClaimChange): MemberStatus['lock'] {
  return change === 'trouble' || change === 'recovered'
    ? lock
    : { key, held: change === 'held', holder: owner ?? holder ?? null };
}
