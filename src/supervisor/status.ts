import { isGroup, type ManifestNode } from '../manifest/manifest.ts';
import type { MemberEvent, MemberKind, Subject } from './events.ts';

export type MemberState = 'pending' | 'starting' | 'ready' | 'stopping' | 'stopped' | 'finished' | 'failed';

export interface MemberStatus extends Subject {
  readonly parent: string | null;
  state: MemberState;
}

export function isCommandKind(kind: MemberKind): kind is 'run' | 'task' {
  return kind === 'run' || kind === 'task';
}

/** The state of every member, derived from events alone. */
export class StatusBoard {
  readonly #members = new Map<string, MemberStatus>();

  add(node: ManifestNode, parent: string | null): void {
    this.#members.set(node.name, { name: node.name, kind: node.kind, parent, state: 'pending' });
    if (isGroup(node)) for (const member of node.members) this.add(member, node.name);
  }

  get members(): readonly Readonly<MemberStatus>[] {
    return [...this.#members.values()];
  }

  apply(event: MemberEvent & Subject): void {
    const member = this.#members.get(event.name);
    if (member) member.state = nextState(member.state, event);
  }
}

function nextState(state: MemberState, event: MemberEvent): MemberState {
  switch (event.type) {
    case 'starting':
    case 'stopping':
      return event.type;
    case 'ready':
      return state === 'starting' ? 'ready' : state;
    case 'ended':
      return event.asked ? 'stopped' : event.error ? 'failed' : 'finished';
    default:
      return state;
  }
}
