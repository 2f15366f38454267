import type { ManifestNode } from '../../manifest/manifest.ts';

/**
 * Loads the driver of each lock store and queue that `nodes` name. Drivers are packages outside the bundle, which an upgrade may
 * have removed by the time a late member needs one. A driver that is missing now is reported when its store is opened.
 */
export async function preloadDrivers(nodes: readonly ManifestNode[]): Promise<void> {
  const queues = nodes.flatMap((node) => (node.kind === 'dynamic' && node.queue) || []);
  if (queues.length > 0) await (await import('../../queue/open.ts')).loadQueueDriver().catch(() => {});
  const claims = [...queues, ...nodes.flatMap(({ lock, presence }) => [lock ?? [], presence ?? []].flat())];
  if (claims.length === 0) return;
  const { loadDriver } = await import('../../lock/open-store.ts');
  await Promise.allSettled([...new Set(claims.map(({ store }) => store))].map((url) => loadDriver(url)));
}
