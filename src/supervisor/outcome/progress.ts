import { formatNames } from '../../util/names.ts';
import type { SupervisorContext } from '../context.ts';
import { activityOf } from '../node/group-rules.ts';
import { type Node, subtree } from '../node/node.ts';
import type { Nodes } from '../node/nodes.ts';
import { isRunning } from '../node/state.ts';
import { Addresses } from '../state/addresses.ts';
import { isReady, isStartingUp, isTreeReady, unsettledNodes, whyNeverSettled } from '../state/readiness.ts';
import { describe } from './cause.ts';

/** Follows the tree as a whole: says when it is ready, starts the command after `--`, and gives up a hopeless start. */
export class Progress {
  readonly #nodes: Nodes;
  readonly #context: SupervisorContext;
  readonly #addresses: Addresses;
  /** The run of the root that was last announced as ready. */
  #announcedRun = 0;
  #setbacksSeen = 0;
  readonly #said = new Set<'hopeless' | 'leftovers'>();

  constructor(nodes: Nodes, context: SupervisorContext) {
    this.#nodes = nodes;
    this.#context = context;
    this.#addresses = new Addresses(context);
  }

  /** Call it after each change, once every node below the top has been reviewed. */
  review(): void {
    const { top, root, command } = this.#nodes;
    if (!isRunning(top.state)) {
      this.#addresses.end();
      return;
    }
    if (this.#announcedRun < runsOf(root)) this.#announceIfReady();
    if (this.#announcedRun > 0 && (!command || command.record.spawned)) this.#nodes.isAwaited = false;
    if (this.#nodes.isAwaited || this.#announcedRun === 0) this.#giveUpIfHopeless();
    if (!this.#said.has('leftovers') && activityOf(top) === 'leftovers') this.#sayLeftovers();
  }

  /**
   * Under `terminationSignal: none`, a member may be ready and then end while others are still starting. The tree is
   * then announced as ready without it, unless a caller is waiting for the whole tree.
   */
  #announceIfReady(): void {
    const { top, root, command, isAwaited } = this.#nodes;
    const { events, host } = this.#context;
    if (isStartingUp(root)) return;
    const without = [...unsettledNodes(root)].map(({ name }) => name);
    if (without.length > 0 ? isAwaited : !isTreeReady(root)) return;
    // Tasks that run again keep the tree ready, but their new run has yet to finish.
    if (this.#announcedRun > 0 && without.length === 0 && !isReady(root)) return;
    this.#announcedRun = runsOf(root);
    const afterMs = host.clock.time() - ((root.schedule ? top : root).record.startedAt ?? 0);
    const addresses = this.#addresses.begin(root);
    events.emit({ type: 'tree-ready', afterMs, addresses, without });
    if (command?.enabled === false) command.send({ type: 'start', start: { reason: 'first' } });
  }

  #giveUpIfHopeless(): void {
    const { scheduler } = this.#context;
    const { top, root, isAwaited } = this.#nodes;
    if (this.#setbacksSeen === scheduler.setbacks || this.#said.has('hopeless')) return;
    this.#setbacksSeen = scheduler.setbacks;
    const cause = whyNeverSettled(
      root,
      this.#nodes,
      (node) => isAwaited || (node.state.is !== 'stopping' && !node.hasSettled),
    );
    if (!cause) return;
    if (isAwaited) {
      const early = { ...cause, predicate: `${cause.predicate} before the tree was ready`, exitCode: 1 };
      top.end({ type: 'failed', cause: cause.exitCode === 0 ? early : cause });
    } else {
      this.#said.add('hopeless');
      this.#context.warn(`the tree cannot become ready: ${describe(cause)}`);
    }
  }

  #sayLeftovers(): void {
    this.#said.add('leftovers');
    const tasks = [...subtree(this.#nodes.root)].filter(
      ({ state }) => state.is === 'ready' && state.lingering === 'leftovers',
    );
    const message = `the run goes on only for what ${formatNames(tasks.map(({ name }) => name))} left in the background; to supervise that, use \`run\` with \`daemon: true\``;
    this.#context.events.emit({ type: 'tree-notice', message });
  }
}

/** How often the tree has started. A root with a schedule starts once, however often it then runs. */
function runsOf(root: Node): number {
  return root.schedule ? 1 : root.record.runs;
}
