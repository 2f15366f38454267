import { resolve } from 'node:path';
import type * as z from 'zod/mini';
import type { EnvFileUse } from '../env/env-files.ts';
import { InterpolationError, interpolate, verbatim } from '../env/interpolate.ts';
import type { Scope } from '../env/scope.ts';
import type { Lifecycle } from '../manifest.ts';
import { about, explainIssues, type KeyProblem } from '../schema/issues.ts';
import { nodeShapes } from '../schema/node.ts';
import { addProblem, MOST_PROBLEMS, type Problem } from '../source/problem.ts';
import { entryAt, isMapping, type Path, placeAt, type Value } from '../source/written.ts';
import type { NodeSpec } from '../spec.ts';
import { type Inputs, locate, type NodeContext } from './inputs.ts';

/** Keys whose string is a shell command, which the shell expands itself. */
const SHELL_COMMAND = /^(run|task|stop\.run|(ready|live)(\.\d+)?\.exec)$/;
/** Keys that hold members. Each member is expanded later, with its own variables. */
const MEMBERS = /^(ordered|parallel|dynamic\.members)$/;

/** In a node with more values than this, an issue for each would take too much memory. */
const HUGE_NODE = 10_000;
const FIRST_ISSUE = { reportInput: true, abortEarly: true };

/** Mappings whose key may be written with no value. */
const MAY_BE_EMPTY = ['env', 'ports', 'dynamic'];
const BARE_VARIABLE = /(?<!\$)\$([A-Za-z_]\w*)/;

function isShellCommand(path: Path): boolean {
  // The name of a variable may have dots in it.
  return path[0] === 'envCommands'
    ? (path[2] ?? 'run') === 'run' && path.length < 4
    : SHELL_COMMAND.test(path.join('.'));
}

function needsBraces(name: string): string {
  return `only a shell expands $${name}; here, write \${${name}}, or $$${name} for the plain text`;
}

/** Expands and validates the keys of one node. */
export class NodeReader {
  readonly #inputs: Inputs;
  readonly #node: NodeSpec;
  readonly #problems: Problem[];
  /** Paths whose interpolation failed. That has been reported, so the schema's complaints about them are dropped. */
  readonly #unexpanded = new Set<string>();

  constructor(inputs: Inputs, node: NodeSpec, problems: Problem[]) {
    this.#inputs = inputs;
    this.#node = node;
    this.#problems = problems;
  }

  /** What the relative paths in a value start from: the directory of the file that the value is written in. */
  directoryOf(...path: Path): string {
    const { directory, directories } = this.#inputs.spec;
    return directories?.[placeAt(this.#node, path).file] ?? directory;
  }

  /** What a relative path in a variable starts from. */
  directoryOfVariable(name: string, scope: Scope): string {
    return scope.directoryOf(name) ?? this.#inputs.spec.directory;
  }

  /** How many items there are in a value that may be one item or a list. */
  countOf(...path: Path): number {
    return [entryAt(this.#node, path)?.value ?? []].flat().length;
  }

  /** Whether no more problems will be reported. */
  get isFull(): boolean {
    return this.#problems.length >= MOST_PROBLEMS;
  }

  problem(problem: KeyProblem): Problem {
    return locate(this.#inputs.spec, this.#node, problem);
  }

  report(problem: KeyProblem): void {
    addProblem(this.#problems, () => this.problem(problem));
  }

  /** The context inside this node: the outer one with the node's env files, `env` and `cwd` applied. */
  enter(outer: NodeContext): NodeContext {
    const around = this.#node.value.lock === undefined ? outer.scope : outer.scope.underLock();
    const own = this.#withEnv(this.#withEnvFiles(around));
    const scope = outer.fromCommands ? own.with('env', outer.fromCommands) : own;
    const cwd = this.peek('cwd', nodeShapes.run.cwd, scope);
    return { scope, cwd: cwd === undefined ? outer.cwd : resolve(this.directoryOf('cwd'), cwd) };
  }

  /** One key's value if it is valid. An undefined variable is reported here, and a bad value by `validate`. */
  peek<T>(key: string, schema: z.ZodMiniType<T>, scope: Scope): T | undefined {
    const value = this.#node.value[key];
    return value === undefined ? undefined : schema.safeParse(this.#expand(value, [key], scope), FIRST_ISSUE).data;
  }

  validate<T>(schema: z.ZodMiniType<T>, scope: Scope): T | undefined {
    const spentBefore = scope.budget.spent;
    const entries = Object.entries(this.#node.value)
      .map(([key, value]): [string, Value] => [key, value === '' && MAY_BE_EMPTY.includes(key) ? {} : value])
      .map(([key, value]) => [key, key === 'env' ? value : this.#expand(value, [key], scope)]);
    const isHuge = scope.budget.spent - spentBefore > HUGE_NODE;
    const result = schema.safeParse(Object.fromEntries(entries), isHuge ? FIRST_ISSUE : { reportInput: true });
    for (const problem of explainIssues(this.isFull ? [] : (result.error?.issues ?? []))) {
      if (this.#unexpanded.has(problem.path.join('.'))) continue;
      const typed = entryAt(this.#node, problem.path)?.value;
      const isInterpolated = !problem.part && !isShellCommand(problem.path);
      const bare = typeof typed === 'string' && isInterpolated ? BARE_VARIABLE.exec(typed)?.[1] : undefined;
      this.report(bare ? about(problem.path, needsBraces(bare)) : problem);
    }
    return result.data;
  }

  lifecycle(scope: Scope, essentialByDefault: boolean): Lifecycle {
    return {
      needs: this.peek('needs', nodeShapes.run.needs, scope) ?? [],
      essential: this.peek('essential', nodeShapes.run.essential, scope) ?? essentialByDefault,
      autostart: this.peek('autostart', nodeShapes.run.autostart, scope) ?? true,
    };
  }

  #withEnvFiles(outer: Scope): Scope {
    const failed = (index: number): boolean =>
      ['envFile', `envFile.${index}`].some((key) => this.#unexpanded.has(key) || this.#unexpanded.has(`${key}.path`));
    const files = [...(this.peek('envFile', nodeShapes.run.envFile, outer) ?? []).entries()].filter(
      ([index]) => !failed(index),
    );
    // A PORT in a file for the whole tree must not take the place of each member's own.
    const { place } = this.#node;
    const overriding = place === this.#inputs.spec.root.place || place.isIncluded ? 'caller' : 'env';
    let scope = outer;
    for (const [index, { path, optional, override }] of files) {
      const use: EnvFileUse = {
        path: resolve(this.directoryOf('envFile', 'path'), path),
        role: optional ? 'optional' : 'required',
      };
      scope = this.#inputs.envFiles.apply(scope, override ? overriding : 'files', [use], this.#problems, (message) =>
        this.problem(about(['envFile', index], message)),
      );
    }
    return scope;
  }

  /** Each value sees those written before it. */
  #withEnv(outer: Scope): Scope {
    const written = this.#node.value.env;
    if (!isMapping(written)) return outer;
    const [scope, env] = outer.extend('env');
    for (const name of Object.keys(written)) {
      const value = written[name];
      if (typeof value !== 'string') continue;
      if (BARE_VARIABLE.exec(value)?.[1] === name) this.report(about(['env', name], needsBraces(name)));
      env.set(name, this.#expandText(value, ['env', name], scope));
    }
    return scope;
  }

  #expand(value: Value, path: Path, scope: Scope): Value {
    if (MEMBERS.test(path.join('.'))) return value;
    if (typeof value === 'string') return this.#expandText(value, path, scope, isShellCommand(path));
    scope.budget.spend(1);
    if (Array.isArray(value)) return value.map((item, index) => this.#expand(item, [...path, index], scope));
    return Object.fromEntries(
      Object.entries(value).map(([name, item]) => [name, this.#expand(item, [...path, name], scope)]),
    );
  }

  #expandText(text: string, path: Path, scope: Scope, forShell = false): string {
    // Errors are slow to make, and no more would be reported.
    if (this.#unexpanded.size >= MOST_PROBLEMS) return '';
    try {
      return forShell ? verbatim(text, scope) : interpolate(text, scope);
    } catch (error) {
      if (!(error instanceof InterpolationError)) throw error;
      this.report(about(path, error.message));
      this.#unexpanded.add(path.join('.'));
      scope.budget.spendOnError();
      return '';
    }
  }
}
