import { isGroup } from '../../manifest/manifest.ts';
import { COMMAND_NAME } from '../events.ts';
import { type Cause, causeOf } from '../outcome/cause.ts';
import { withWorkCutShort } from './group-rules.ts';
import { findMember, type Node } from './node.ts';
import { type End, isRunning } from './state.ts';

/** Carries out `endsRun`. Call it as soon as it is known that `node` is ending for good. */
export function endRunIfListed({ name, plan }: Node, end: End, top: Node): void {
  const listed = (!isGroup(plan) && isRunning(top.state) && plan.endsRun) || [];
  if (end.type === 'failed' && end.cause.skippedFor) {
    if (listed.includes('skip')) top.end({ ...end, cause: { ...end.cause, exitCode: 1 } });
  } else if (end.type === 'failed') {
    if (listed.includes('failure')) top.end(end);
  } else if (listed.includes('exit')) {
    if (end.type === 'exited') endCleanly(top, end.cause);
    if (end.type === 'done') endCleanly(top, causeOf(name, 'has finished', 0));
  }
}

/** Tasks may be cut short, since the manifest asks for that. The command after `--` may not: its code is the answer. */
function endCleanly(top: Node, cause: Cause): void {
  const hasCommand = findMember(top, ({ name }) => name === COMMAND_NAME);
  top.end(hasCommand ? withWorkCutShort(top, cause) : { type: 'exited', cause });
}
