import { type CommandNode, isGroup, type ResolvedCommand, type Resolver } from '../../manifest/manifest.ts';
import type { Address } from '../events.ts';
import { type Node, subtree } from '../node/node.ts';

/** Where the ready services of a tree listen, as far as their ports and probes tell. */
export function addressesIn(root: Node, resolver: Resolver): Address[] {
  return [...subtree(root)].flatMap(({ plan: node, state }) => {
    const address =
      !isGroup(node) && node.kind === 'run' && state.is === 'ready' ? addressOf(node, resolver) : undefined;
    return address ? [{ name: node.name, address }] : [];
  });
}

function addressOf(node: CommandNode, resolver: Resolver): string | undefined {
  const { name, port, sparePort } = node;
  const ready = (node.readyKinds && resolver.command(node).ready) ?? [];
  const url = ready
    .flatMap((probe) => ('http' in probe ? [new URL(probe.http)] : []))
    .find((probed) => !port || probed.port === String(port));
  if (url) return url.origin;
  // By convention, a Procfile's `web` entry is the one that serves HTTP.
  if (port && /^web(\.\d+)?$/.test(name)) return `http://localhost:${port}`;
  const probed = ready.map(connectsTo).find(Boolean);
  return (port && !sparePort ? String(port) : probed)?.replace(/^:?(?=\d+$)/, 'localhost:');
}

function connectsTo(probe: NonNullable<ResolvedCommand['ready']>[number]): string | undefined {
  if ('tcp' in probe) return String(probe.tcp);
  if ('grpc' in probe) return String(probe.grpc).split('/')[0];
  return 'socket' in probe ? probe.socket : undefined;
}
