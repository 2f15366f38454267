import type { DynamicNode } from '../manifest.ts';
import { about } from '../schema/issues.ts';
import { withAbsolutePaths } from './claims.ts';
import type { NodeReader } from './node-reader.ts';

type QueueKeys = Pick<DynamicNode, 'queue' | 'allow'>;

/** A pool's `queue` with absolute paths, and its `allow`, which may be written beside the queue or in it. */
export function readQueue(pool: QueueKeys & Pick<DynamicNode, 'close'>, reader: NodeReader): QueueKeys {
  const report = (key: string, message: string): void => reader.report(about(['dynamic', key], message));
  if (!pool.queue) {
    if (pool.allow) report('allow', '"allow" narrows what a shared queue may run, and this group has no "queue"');
    return {};
  }
  const { allow = pool.allow, ...queue } = pool.queue;
  if (pool.allow && pool.queue.allow) report('allow', 'its "queue" has an "allow" too; keep one of them');
  if (pool.close) report('close', 'a group that is closed takes no jobs from a "queue"');
  return { allow, queue: { ...queue, certs: withAbsolutePaths(queue.certs, reader, 'dynamic', 'queue') } };
}
