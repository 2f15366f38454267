import { allNodes, isGroup, type ManifestNode } from '../manifest/manifest.ts';
import type { Host } from '../os/host.ts';
import { toError } from '../util/errors.ts';
import type { Stores } from './node/claims.ts';

/**
 * What is wrong with the users, stores and certificates that a tree names, if that shows before anything starts.
 * It is no part of validation, which may run on another machine.
 * A task may provide them, so it stops at the first task. It passes over what may start after a later task, what may
 * never start, and what would not fail the run.
 */
export async function preflight(root: ManifestNode, stores: Stores, host: Host): Promise<string | undefined> {
  const hasTasks = allNodes(root).some(({ kind }) => kind === 'task');
  for (const node of sureToStart(root, hasTasks)) {
    try {
      for (const claim of [node.lock, node.presence]) if (claim) await stores.open(claim);
      if (!isGroup(node) && node.user !== undefined) host.findUser(node.user);
      if (!isGroup(node) && node.tty && !host.canOpenPty()) throw new Error('"tty" needs the optional package koffi');
    } catch (error) {
      return node === root && isGroup(node)
        ? toError(error).message
        : `cannot start ${node.name}: ${toError(error).message}`;
    }
    if (node.kind === 'task') break;
  }
  return undefined;
}

function* sureToStart(node: ManifestNode, hasTasks: boolean): Iterable<ManifestNode> {
  if (!node.autostart || !node.essential || (hasTasks && node.needs.length > 0)) return;
  yield node;
  if (isGroup(node)) for (const member of node.members) yield* sureToStart(member, hasTasks);
}
