import type { EnvFiles } from '../env/env-files.ts';
import { withOuterFiles } from '../env/outer-files.ts';
import type { Scope } from '../env/scope.ts';
import type { KeyProblem } from '../schema/issues.ts';
import type { Files } from '../source/files.ts';
import { type Problem, Source } from '../source/problem.ts';
import { placeAt, type Written } from '../source/written.ts';
import type { Spec } from '../spec.ts';
import type { Ports } from './ports.ts';

/** What a node hands down to its members. */
export interface NodeContext {
  /** An absolute path. */
  readonly cwd: string;
  readonly scope: Scope;
  /** Only around the root: the values of `envCommands`, which go over its `env`. */
  readonly fromCommands?: ReadonlyMap<string, string> | undefined;
}

/** A spec, and all else that its meaning depends on. */
export interface Inputs {
  readonly spec: Spec;
  /** The environment that jann was started in. */
  readonly caller: Scope;
  readonly files: Files;
  readonly envFiles: EnvFiles;
  /** `spec.dotenv`, unless that is turned off. */
  readonly dotenv: string | undefined;
  /** False leaves alone the `.env` of every included file too. */
  readonly mayReadDotenv: boolean;
  readonly ports: Ports;
  /** The values of `envCommands`. It is empty until they have been run. */
  readonly fromCommands?: ReadonlyMap<string, string> | undefined;
}

/** The context around the root: the caller's variables, the ports, and the env files that no node names. */
export function outermostContext(inputs: Inputs, problems: Problem[]): NodeContext {
  const { spec, caller, envFiles, dotenv, ports, fromCommands } = inputs;
  const given = caller.withNewBudget().with('ports', ports.variables);
  const outer = spec.root.value.lock === undefined ? given : given.underLock();
  return { cwd: spec.directory, scope: withOuterFiles(outer, { ...spec, dotenv }, envFiles, problems), fromCommands };
}

/** A `Source` indexes its lines, which is too slow to do again for each problem. */
const sourcesOfSpec = new WeakMap<Spec, Map<string, Source>>();

/** Gives a problem with a key of `node` its file, line and column. */
export function locate(spec: Spec, node: Written, { path, message, part }: KeyProblem): Problem {
  const { file, offset, keyOffset = offset } = placeAt(node, path);
  const sources = sourcesOfSpec.get(spec) ?? new Map<string, Source>();
  const source = sources.get(file) ?? new Source(file, spec.texts[file] ?? '');
  sourcesOfSpec.set(spec, sources.set(file, source));
  return source.problem(part === 'key' ? keyOffset : offset, message);
}
