import { isGroup } from '../../manifest/manifest.ts';
import type { MemberState } from '../events.ts';
import { isDormant, type Node } from '../node/node.ts';
import type { End } from '../node/state.ts';
import { isReady } from './readiness.ts';

/** The name that users know a node's state by. */
export function stateName(node: Node): MemberState {
  const { state, record } = node;
  switch (state.is) {
    case 'pending':
      return isDormant(node) ? 'stopped' : 'pending';
    case 'waiting':
      return state.start.withGroup || node.submitted ? 'pending' : 'waiting';
    case 'launching':
      return record.waitingForClaim ? 'waiting' : 'starting';
    case 'ready':
      return isDegraded(node) ? 'waiting' : 'ready';
    case 'backoff':
      return 'restarting';
    case 'watching':
    case 'ended':
      return endName(node, state.end);
    default:
      return state.is;
  }
}

/** Whether it is a group that has been ready, and now has a member that is not. */
export function isDegraded(node: Node): boolean {
  return isGroup(node.plan) && node.state.is === 'ready' && !isReady(node);
}

function endName({ name }: Node, end: End): MemberState {
  if (end.type === 'cancelled') return 'stopped';
  if (end.type === 'done' || end.type === 'exited') return 'finished';
  return end.cause.skippedFor && end.cause.subject === name ? 'skipped' : 'failed';
}
