import type { Keyboard, Window } from '../../command/spec.ts';
import { isGroup, type ManifestNode } from '../../manifest/manifest.ts';
import type { Host } from '../../os/host.ts';
import type { ErrorBoundary } from '../../util/error-boundary.ts';
import type { Node, Tree } from '../node/node.ts';
import { MemberTerminal } from './member-terminal.ts';

interface Context {
  readonly nodes: Tree;
  readonly host: Host;
  readonly boundary: ErrorBoundary;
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
    const { nodes, output, boundary } = this.#context;
    const node = nodes.get(name);
    if (!node || !this.#hasTerminal(node.plan)) return undefined;
    const readsEof = (): boolean => node.plan.kind === 'task' && !this.#forAll && !this.#hasKeyboard(node.plan);
    const terminal = this.#byNode.get(node) ?? new MemberTerminal(output.window, boundary, readsEof);
    this.#byNode.set(node, terminal);
    return terminal;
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
