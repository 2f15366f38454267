import type { Scope } from '../env/scope.ts';
import {
  type CommandNode,
  DEFAULT_LIFECYCLE,
  type DynamicNode,
  isGroup,
  type ManifestNode,
  type ReplicasNode,
  type ResolvedCommand,
  type Resolver,
} from '../manifest.ts';
import { ManifestError, type Problem } from '../source/problem.ts';
import type { NodeSpec } from '../spec.ts';
import { type NodeContext, outermostContext } from './inputs.ts';
import { NodeReader } from './node-reader.ts';
import type { Declaration, Pass } from './pass.ts';
import { enterNode, identityOf, readCommand, readSettings } from './read-command.ts';

/**
 * Works out each answer from the spec, from the root down, and keeps none. The cost is in proportion to the variables
 * that the node sees, as the cost of spawning it is.
 */
export class SpecResolver implements Resolver {
  readonly #pass: Pass;

  /** `pass` has read the whole spec, and found no problem. */
  constructor(pass: Pass) {
    this.#pass = pass;
  }

  command(node: CommandNode): ResolvedCommand {
    const declaration = this.#declarationOf(node);
    return unlessProblems((problems) => {
      const context = this.#contextOf(node, problems);
      if (declaration.kind === 'dynamic') return { ...context, line: node.written };
      const settings = readSettings(this.#reader(declaration, problems), declaration, context);
      const { run, task, shell, user, ready, live, stop } = settings ?? {};
      const line = run ?? task;
      return line === undefined ? undefined : { ...context, line, shell, user, ready, live, stop };
    });
  }

  scope(node: ManifestNode): Scope {
    return unlessProblems((problems) => this.#contextOf(node, problems).scope);
  }

  spec(node: ManifestNode): NodeSpec {
    const { spec, parent } = this.#declarationOf(node);
    return parent ? spec : this.#pass.inputs.spec.root;
  }

  replica(set: ReplicasNode, number: number, port?: number): CommandNode {
    const declaration = this.#declarationOf(set);
    const identity = { ...identityOf(this.#pass, declaration, set.name, number), ...(port && { port }) };
    return unlessProblems((problems) =>
      readCommand(this.#pass, declaration, this.#contextAround(declaration, problems), identity, problems),
    );
  }

  job({ name: declaredAs, essential, cwd }: DynamicNode, name: string, argv: readonly string[]): CommandNode {
    const task = { kind: 'task', port: undefined, autoPort: false } as const;
    return { ...DEFAULT_LIFECYCLE, ...task, name, declaredAs, essential, cwd, written: argv };
  }

  #declarationOf(node: ManifestNode): Declaration {
    const declaration = this.#pass.declarations.get(isGroup(node) ? node.name : node.declaredAs);
    if (!declaration) throw new Error(`${node.name} is not a node of this manifest`);
    return declaration;
  }

  #contextOf(node: ManifestNode, problems: Problem[]): NodeContext {
    const declaration = this.#declarationOf(node);
    // The `env` of a set may use PORT and JANN_REPLICA, which only its replicas have.
    const reader = this.#reader(declaration, node.kind === 'replicas' ? [] : problems);
    return enterNode(reader, this.#contextAround(declaration, problems), node);
  }

  #contextAround({ parent }: Declaration, problems: Problem[]): NodeContext {
    if (!parent) return outermostContext(this.#pass.inputs, problems);
    return this.#reader(parent, problems).enter(this.#contextAround(parent, problems));
  }

  #reader({ spec }: Declaration, problems: Problem[]): NodeReader {
    return new NodeReader(this.#pass.inputs, spec, problems);
  }
}

function unlessProblems<T>(read: (problems: Problem[]) => T | undefined): T {
  const problems: Problem[] = [];
  const result = read(problems);
  if (result === undefined || problems.length > 0) throw new ManifestError(problems);
  return result;
}
