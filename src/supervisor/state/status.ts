import { isGroup } from '../../manifest/manifest.ts';
import type { MemberState } from '../events.ts';
import { isDormant, type Node } from '../node/node.ts';
import { someMember } from '../node/some-member.ts';
import type { End } from '../node/state.ts';
import { isReady } from './readiness.ts';

/** The name that users know a node's state by. */
export function stateName(node: Node, state = node.state): MemberState {
  const { record } = node;
  switch (state.is) {
    case 'pending':
      return isDormant(node) ? 'stopped' : 'pending';
    case 'waiting':
      return state.start.withGroup || node.submitted ? 'pending' : 'waiting';
    case 'launching':
      return record.waitingForClaim ? 'waiting' : 'starting';
    case 'starting':
    case 'ready':
      return isDegraded(node) ? 'waiting' : state.is;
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
  return isGroup(node.plan) && (node.state.is === 'ready' || isResumed(node)) && !isReady(node);
}

/** A group that runs again for one member may have others that stay down. */
function isResumed(group: Node): boolean {
  return group.state.is === 'starting' && !group.pool && !hasMemberOnItsWay(group);
}

const hasMemberOnItsWay = someMember(({ enabled, state }) => enabled && state.is !== 'ready' && state.is !== 'ended');

function endName({ name }: Node, end: End): MemberState {
  if (end.type === 'cancelled') return 'stopped';
  if (end.type === 'done' || end.type === 'exited') return 'finished';
  return end.cause.skippedFor && end.cause.subject === name ? 'skipped' : 'failed';
}
