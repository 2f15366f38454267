import { type CommandNode, isGroup } from '../../manifest/manifest.ts';
import { type CommandPort, portsOf } from '../../manifest/port-variables.ts';
import type { Listeners } from '../../os/host.ts';
import { type Destination, destinationOf } from '../../probe/destination.ts';
import type { SupervisorContext } from '../context.ts';
import type { Address } from '../events.ts';
import { type Node, subtree } from '../node/node.ts';
import { assignedPorts } from './assigned-ports.ts';

const TELL = 'tell where the services listen';
/** A service with no probe is ready before it listens. It is looked at again after pauses that grow, for about a minute. */
const FIRST_PAUSE_MS = 100;
const PAUSE_GROWTH = 1.4;
const LAST_PAUSE_MS = 20_000;

/** A port that a service was given, and has not been seen to listen on. */
interface Unconfirmed extends CommandPort {
  readonly node: Node;
  readonly isSpare: boolean;
}

/** Finds where the services of a tree listen: where a probe has passed, or where the system shows a listener. */
export class Addresses {
  readonly #context: SupervisorContext;
  #unconfirmed: Unconfirmed[] = [];
  #cancel: (() => void) | undefined;

  constructor(context: SupervisorContext) {
    this.#context = context;
  }

  /** The addresses of the ready services so far. Those that come later are announced by an event of their own. */
  begin(root: Node): Address[] {
    this.end();
    const addresses = this.#context.boundary.attempt(TELL, () => this.#find(root)) ?? [];
    this.#lookAgainAfter(FIRST_PAUSE_MS);
    return addresses;
  }

  end(): void {
    this.#cancel?.();
    this.#unconfirmed = [];
  }

  #find(root: Node): Address[] {
    const commands = [...subtree(root)].flatMap((node) => (isGroup(node.plan) ? [] : [{ node, plan: node.plan }]));
    const assigned = assignedPorts(root);
    const listeners = this.#lazyListeners();
    return commands.flatMap(({ node, plan }): Address[] => {
      if (plan.kind !== 'run' || node.state.is !== 'ready') return [];
      const probed = this.#probed(plan);
      const ports = portsOf(plan);
      if (ports.length === 0) {
        const own = probed.find(({ isLocal, port }) => isLocal && !assigned.has(port ?? 0));
        return own && !node.record.hasProbedStranger ? [{ name: node.name, address: own.address }] : [];
      }
      return ports.flatMap(({ label, port }) => {
        const passed = probed.find((destination) => destination.port === port);
        if (passed?.isLocal) return [addressOf(node, { label, port }, passed.address)];
        // Of a Procfile's entries that do not use $PORT, only `web` is likely to read it from its environment.
        if (plan.sparePort && !isWeb(node)) return [];
        return this.#confirm({ node, label, port, isSpare: plan.sparePort === true }, listeners(), passed?.address);
      });
    });
  }

  /** Where a service's readiness probes connect, with the URLs first. */
  #probed(plan: CommandNode): Destination[] {
    const ready = (plan.readyKinds && this.#context.manifest.resolver.command(plan).ready) ?? [];
    return ready
      .toSorted((a, b) => Number('http' in b) - Number('http' in a))
      .flatMap((probe) => destinationOf(probe) ?? []);
  }

  /**
   * A port was free when its service started, so a listener on it is the service's, even if a container engine holds
   * it. Only a spare port may have been taken, and has to be held by one of the service's own processes.
   */
  #confirm(candidate: Unconfirmed, listeners: Listeners | undefined, probed?: string): Address[] {
    const { node, port, isSpare } = candidate;
    if (!listeners) return [];
    const pid = this.#context.processes.pidOf(node.name);
    if (pid === undefined || !listeners.has(port)) {
      this.#unconfirmed.push(candidate);
      return [];
    }
    return !isSpare || listeners.isHeldBy(port, pid) ? [addressOf(node, candidate, probed)] : [];
  }

  #lookAgainAfter(pause: number): void {
    const { host, boundary, events } = this.#context;
    if (pause > LAST_PAUSE_MS) this.#unconfirmed = [];
    if (this.#unconfirmed.length === 0) return;
    this.#cancel = host.clock.after(pause, () => {
      const listeners = this.#lazyListeners();
      const candidates = this.#unconfirmed.splice(0);
      const addresses = boundary.attempt(TELL, () => candidates.flatMap((one) => this.#confirm(one, listeners())));
      this.#lookAgainAfter(pause * PAUSE_GROWTH);
      if (addresses?.length) events.emit({ type: 'tree-listening', addresses });
    });
  }

  /** Asks the system at most once, and only if that is needed. */
  #lazyListeners(): () => Listeners | undefined {
    let listeners: Listeners | undefined;
    return () => {
      listeners ??= this.#context.host.localListeners();
      return listeners;
    };
  }
}

/** By convention, `web` is the one that serves HTTP. */
function isWeb({ name }: Node): boolean {
  return /^web(\.\d+)?$/.test(name);
}

function addressOf(node: Node, { label, port }: CommandPort, probed: string | undefined): Address {
  const scheme = label === undefined ? isWeb(node) && 'http' : /^https?$/.exec(label)?.[0];
  const plain = probed ?? `localhost:${port}`;
  const address = scheme && !plain.includes('://') ? `${scheme}://${plain}` : plain;
  return { name: node.name, ...(label !== undefined && { label }), address };
}
