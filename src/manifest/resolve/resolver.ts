import type { Warn } from '../env/env-file-versions.ts';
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
import { portsOf, portVariable } from '../port-variables.ts';
import { ManifestError, type Problem } from '../source/problem.ts';
import type { NodeSpec } from '../spec.ts';
import { EnvHistory } from './env-history.ts';
import { enterFile } from './included.ts';
import { type Inputs, type NodeContext, outermostContext } from './inputs.ts';
import { NodeReader } from './node-reader.ts';
import type { Declaration, Pass } from './pass.ts';
import { enterNode, identityOf, readCommand, readSettings } from './read-command.ts';

/**
 * Works out each answer from the spec, from the root down, and keeps none. The cost is in proportion to the variables
 * that the node sees, as the cost of spawning it is.
 */
export class SpecResolver implements Resolver {
  readonly #pass: Pass;
  readonly #history: EnvHistory;
  /** The port variables of each set that has been scaled, by its name. */
  readonly #scaledPorts = new Map<string, [string, string][]>();

  /** `pass` has read the whole spec, and found no problem. */
  constructor(pass: Pass) {
    this.#pass = pass;
    this.#history = new EnvHistory(pass.inputs);
  }

  command(node: CommandNode, reread?: Warn): ResolvedCommand {
    const declaration = this.#declarationOf(node);
    return this.#resolve(node, reread, (inputs, problems) => {
      const context = contextOf(node, declaration, inputs, problems);
      if (declaration.kind === 'dynamic')
        return { ...context, cwd: node.ownDirectory ?? context.cwd, line: node.written };
      const settings = readSettings(new NodeReader(inputs, declaration.spec, problems), declaration, context);
      const { run, task, shell, user, ready, live, stop } = settings ?? {};
      const line = run ?? task;
      return line === undefined ? undefined : { ...context, line, shell, user, ready, live, stop };
    });
  }

  scope(node: ManifestNode, reread?: Warn): Scope {
    const declaration = this.#declarationOf(node);
    return this.#resolve(node, reread, (inputs, problems) => contextOf(node, declaration, inputs, problems).scope);
  }

  spec(node: ManifestNode): NodeSpec {
    const { spec, parent } = this.#declarationOf(node);
    return parent ? spec : this.#pass.inputs.spec.root;
  }

  replica(set: ReplicasNode, number: number, port?: number, ports?: CommandNode['ports']): CommandNode {
    const declaration = this.#declarationOf(set);
    const identity = {
      ...identityOf(this.#pass, declaration, set.name, number),
      ...(port && { port }),
      ...(ports && { ports }),
    };
    return this.#resolve(set, undefined, (inputs, problems) =>
      readCommand(this.#pass, declaration, contextAround(declaration, inputs, problems), identity, problems, inputs),
    );
  }

  rescale(set: ReplicasNode, replicas: readonly ManifestNode[]): void {
    // A Procfile sets no <NAME>_PORT.
    if (this.#pass.inputs.spec.format === 'procfile') return;
    const variables = replicas.flatMap((replica) => {
      if (isGroup(replica)) return [];
      const names = replica.replica === 1 ? [set.name, replica.name] : [replica.name];
      return names.flatMap((name) =>
        portsOf(replica).map(({ label, port }): [string, string] => [portVariable(label, name), String(port)]),
      );
    });
    this.#scaledPorts.set(set.name, variables);
  }

  job({ name: declaredAs, essential, cwd }: DynamicNode, name: string, argv: readonly string[]): CommandNode {
    const task = { kind: 'task', port: undefined, autoPort: false } as const;
    return { ...DEFAULT_LIFECYCLE, ...task, name, declaredAs, essential, cwd, written: argv };
  }

  /** The variables that the manifest declares win, since one of them may belong to another member. */
  #withScaledPorts(inputs: Inputs): Inputs {
    if (this.#scaledPorts.size === 0) return inputs;
    const variables = new Map([...[...this.#scaledPorts.values()].flat(), ...inputs.ports.variables]);
    return { ...inputs, ports: { ...inputs.ports, variables } };
  }

  #declarationOf(node: ManifestNode): Declaration {
    const declaration = this.#pass.declarations.get(nameInSpec(node));
    if (!declaration) throw new Error(`${node.name} is not a node of this manifest`);
    return declaration;
  }

  #resolve<T>(
    node: ManifestNode,
    reread: Warn | undefined,
    read: (inputs: Inputs, problems: Problem[]) => T | undefined,
  ): T {
    const orThrow = (inputs: Inputs): T => {
      const problems: Problem[] = [];
      const result = read(this.#withScaledPorts(inputs), problems);
      if (result === undefined || problems.length > 0) throw new ManifestError(problems);
      return result;
    };
    const declaredAs = nameInSpec(node);
    const name = isGroup(node) || node.replica === undefined ? declaredAs : node.name;
    return this.#history.attempt({ name, declaredAs }, orThrow, reread);
  }
}

function nameInSpec(node: ManifestNode): string {
  return isGroup(node) ? node.name : node.declaredAs;
}

function contextOf(node: ManifestNode, declaration: Declaration, inputs: Inputs, problems: Problem[]): NodeContext {
  // The `env` of a set may use PORT and JANN_REPLICA, which only its replicas have.
  const reader = new NodeReader(inputs, declaration.spec, node.kind === 'replicas' ? [] : problems);
  return enterNode(reader, contextAround(declaration, inputs, problems), node);
}

function contextAround({ parent, included }: Declaration, inputs: Inputs, problems: Problem[]): NodeContext {
  if (!parent) return outermostContext(inputs, problems);
  const context = new NodeReader(inputs, parent.spec, problems).enter(contextAround(parent, inputs, problems));
  return included ? enterFile(included, context, inputs, problems) : context;
}
