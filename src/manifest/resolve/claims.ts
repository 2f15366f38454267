import { resolve } from 'node:path';
import { anchorStore } from '../../util/store-path.ts';
import type { Scope } from '../env/scope.ts';
import { allNodes, isGroup, type ManifestNode } from '../manifest.ts';
import { type ClaimSettings, claim } from '../schema/claim.ts';
import { about } from '../schema/issues.ts';
import type { NodeReader } from './node-reader.ts';

const CLAIM_KEYS = ['lock', 'presence'] as const;

/** `node` with its `lock` and `presence`. Replicas claim once, as a set. */
export function withClaims(node: ManifestNode, reader: NodeReader, scope: Scope, inPool: boolean): ManifestNode {
  const [lock, presence] = CLAIM_KEYS.map((key) => completed(key, reader, scope));
  const inner = isGroup(node) ? node.members.flatMap(allNodes).flatMap((below) => [below.lock, below.presence]) : [];
  const ids = [lock, presence, ...inner].map((one) => one && JSON.stringify([one.store, one.key]));
  for (const [index, key] of CLAIM_KEYS.entries()) {
    const report = (message: string): void => reader.report(about([key], message));
    if (!ids[index]) continue;
    if (ids.includes(ids[index], index + 1))
      report('the same key is claimed again within this node, which would wait for itself');
    if (inPool && node.kind === 'replicas')
      report('in a dynamic group replicas are separate jobs, and cannot claim as a set');
  }
  if (node.kind === 'dynamic' && presence?.value !== undefined) {
    reader.report(about(['presence', 'value'], "a dynamic group's presence has its capacity as its value"));
  }
  return { ...node, lock, presence };
}

/** A claim's settings with the store filled in from `JANN_LOCK_STORE`, and its paths made absolute. */
function completed(key: string, reader: NodeReader, scope: Scope): ClaimSettings | undefined {
  const settings = reader.peek(key, claim, scope);
  if (!settings) return undefined;
  const store = settings.store ?? (scope.get('JANN_LOCK_STORE') || undefined);
  const directory = settings.store
    ? reader.directoryOf(key, 'store')
    : reader.directoryOfVariable('JANN_LOCK_STORE', scope);
  return {
    ...settings,
    store: store && anchorStore(store, directory),
    certs: withAbsolutePaths(settings.certs, reader, key),
  };
}

/** The `certs` that are written in the mapping at `place`. */
export function withAbsolutePaths(
  certs: ClaimSettings['certs'],
  reader: NodeReader,
  ...place: string[]
): ClaimSettings['certs'] {
  const absolute = (path: string | undefined, ...keys: string[]): string | undefined =>
    path && resolve(reader.directoryOf(...place, 'certs', ...keys), path);
  if (typeof certs !== 'object') return absolute(certs);
  return {
    ...certs,
    ca: absolute(certs.ca, 'ca'),
    cert: absolute(certs.cert, 'cert'),
    key: absolute(certs.key, 'key'),
  };
}
