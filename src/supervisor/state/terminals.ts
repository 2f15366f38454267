import type { Keyboard, Window } from '../../command/spec.ts';
import { isGroup, type ManifestNode } from '../../manifest/manifest.ts';
import type { Host } from '../../os/host.ts';
import type { ErrorBoundary } from '../../util/error-boundary.ts';
import type { Node, Tree } from '../node/node.ts';
import type { EventStream } from './event-stream.ts';
import { MemberTerminal } from './member-terminal.ts';

interface Context {
  readonly nodes: Tree;
  readonly host: Host;
  readonly boundary: ErrorBoundary;
  readonly events: EventStream;
  readonly output: { readonly window: Window; readonly keyboard: Keyboard | undefined };
}

/** The terminals of a run's members. */
export class Terminals {
  readonly #context: Context;
  readonly #forAll: boolean;
  readonly #byNode = new WeakMap<Node, MemberTerminal>();

  /** `forAll` gives one to each member that does not have `tty: false`, and lets tasks wait for input. */
  constructor(context: Context, forAll: boolean) {
    this.#context = context;
    this.#forAll = forAll;
  }

  /** Absent for a member that runs on pipes. */
  of(name: string): MemberTerminal | undefined {
    const node = this.#context.nodes.get(name);
    if (!node || !this.#hasTerminal(node.plan)) return undefined;
    const terminal = this.#byNode.get(node) ?? this.#create(node);
    this.#byNode.set(node, terminal);
    return terminal;
  }

  #create(node: Node): MemberTerminal {
    const { output, boundary, host, events } = this.#context;
    const isUnattendedTask = (): boolean => node.plan.kind === 'task' && !this.#hasKeyboard(node.plan);
    const message = `${node.name} is quiet; if it waits for input, answer it with \`jann attach ${node.name}\``;
    return new MemberTerminal({
      window: output.window,
      boundary,
      clock: host.clock,
      readsEof: () => isUnattendedTask() && !this.#forAll,
      isAwaited: () => isUnattendedTask() && node.state.is === 'starting',
      mayWantInput: () => events.emit({ type: 'tree-notice', message }),
    });
  }

  #hasTerminal(plan: ManifestNode): boolean {
    if (isGroup(plan)) return false;
    const { output, host } = this.#context;
    // A prompt needs a terminal for its line editing.
    const isPrompt = this.#hasKeyboard(plan) && output.keyboard?.terminal === true && host.canOpenPty();
    return plan.tty ?? (this.#forAll || isPrompt);
  }

  #hasKeyboard(plan: ManifestNode): boolean {
    return !isGroup(plan) && plan.stdin === true && this.#context.output.keyboard !== undefined;
  }
}
