import { isGroup } from '../../manifest/manifest.ts';
import { causeOf } from '../outcome/cause.ts';
import type { Node } from './node.ts';
import { type End, isRunning } from './state.ts';

/** Carries out `endsRun`. Call it as soon as it is known that `node` is ending for good. */
export function endRunIfListed({ name, plan }: Node, end: End, top: Node): void {
  const listed = (!isGroup(plan) && isRunning(top.state) && plan.endsRun) || [];
  if (end.type === 'failed' && end.cause.skippedFor) {
    if (listed.includes('skip')) top.end({ ...end, cause: { ...end.cause, exitCode: 1 } });
  } else if (end.type === 'failed') {
    if (listed.includes('failure')) top.end(end);
  } else if (listed.includes('exit')) {
    if (end.type === 'exited') top.end(end);
    if (end.type === 'done') top.end({ type: 'exited', cause: causeOf(name, 'has finished', 0) });
  }
}
