import { resolve } from 'node:path';
import type * as z from 'zod/mini';
import { type EnvFile, expandEnvFile } from '../env/env-file.ts';
import { InterpolationError, interpolate } from '../env/interpolate.ts';
import type { Scope } from '../env/scope.ts';
import type { Context, Lifecycle, ManifestNode } from '../manifest.ts';
import { type ClaimSettings, claim } from '../schema/claim.ts';
import { about, explainIssues, type Finding } from '../schema/issues.ts';
import { nodeShapes } from '../schema/node.ts';
import { type Document, isMapping, type Mapping, type Path, type Value } from '../source/document.ts';
import type { Problem } from '../source/problem.ts';
import { locateClaim } from './claims.ts';

/** What every node of one file shares. */
export interface Origin {
  readonly document: Document;
  /** The manifest's folder, which relative paths start from. */
  readonly folder: string;
  readonly procfile?: boolean;
  /** Reads an env file, or says why it cannot. */
  readonly envFile: (path: string) => EnvFile | string;
}

/** Keys whose string is a shell command, which the shell expands itself. */
const SHELL_COMMAND = /^(run|task|stop\.run|(ready|live)(\.\d+)?\.exec)$/;
/** Keys whose members are read in their own scopes. */
const MEMBERS = /^(ordered|parallel|dynamic\.members)$/;

/** Mappings that may be written as nothing at all. */
const MAY_BE_EMPTY = ['env', 'dynamic'];
const BARE_VARIABLE = /(?<!\$)\$([A-Za-z_]\w*)/;

function needsBraces(name: string): string {
  return `only a shell expands $${name}; here, write \${${name}}, or $$${name} for the plain text`;
}

/** Expands and validates the keys of one node. */
export class NodeReader {
  readonly #origin: Origin;
  readonly #raw: Mapping;
  readonly #problems: Problem[];
  /** Paths whose interpolation failed. What the schema makes of those is only noise. */
  readonly #unexpanded = new Set<string>();

  constructor(origin: Origin, raw: Mapping, problems: Problem[]) {
    this.#origin = origin;
    this.#raw = raw;
    this.#problems = problems;
  }

  problem({ path, message, part }: Finding): Problem {
    return this.#origin.document.problem(this.#raw, path, message, part);
  }

  report(finding: Finding): void {
    this.#problems.push(this.problem(finding));
  }

  /** The context inside this node: the outer one with the node's env files, `env` and `cwd` applied. */
  enter(outer: Context): Context {
    const scope = this.#withEnv(this.#withEnvFiles(outer.scope));
    const cwd = this.peek('cwd', nodeShapes.run.cwd, scope);
    return { scope, cwd: cwd === undefined ? outer.cwd : resolve(this.#origin.folder, cwd) };
  }

  /** One key's value if it is valid. Reporting is left to `validate`. */
  peek<T>(key: string, schema: z.ZodMiniType<T>, scope: Scope): T | undefined {
    const value = this.#raw[key];
    return value === undefined ? undefined : schema.safeParse(this.#expand(value, [key], scope)).data;
  }

  validate<T>(schema: z.ZodMiniType<T>, scope: Scope, isIgnored: (key: string) => boolean): T | undefined {
    const entries = Object.entries(this.#raw)
      .filter(([key]) => !isIgnored(key))
      .map(([key, value]): [string, Value] => [key, value === '' && MAY_BE_EMPTY.includes(key) ? {} : value])
      .map(([key, value]) => [key, key === 'env' ? value : this.#expand(value, [key], scope)]);
    const result = schema.safeParse(Object.fromEntries(entries), { reportInput: true });
    for (const finding of explainIssues(result.error?.issues ?? [])) {
      if (this.#unexpanded.has(finding.path.join('.'))) continue;
      const typed = finding.path.reduce<Value | undefined>(
        (value, step) => (value as Mapping)?.[step as string],
        this.#raw,
      );
      const bare = typeof typed === 'string' && !finding.part ? BARE_VARIABLE.exec(typed)?.[1] : undefined;
      this.report(bare ? about(finding.path, needsBraces(bare)) : finding);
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

  /** The node's `lock` and `presence`, if they are valid. */
  claims(scope: Scope): Pick<ManifestNode, 'lock' | 'presence'> {
    const read = (key: string): ClaimSettings | undefined =>
      locateClaim(this.peek(key, claim, scope), this.#origin.folder, scope);
    return { lock: read('lock'), presence: read('presence') };
  }

  #withEnvFiles(outer: Scope): Scope {
    const paths = this.peek('envFile', nodeShapes.run.envFile, outer);
    if (!paths) return outer;
    const [scope, files] = outer.extend('files');
    for (const [index, path] of paths.entries()) {
      if (this.#unexpanded.has('envFile') || this.#unexpanded.has(`envFile.${index}`)) continue;
      const file = this.#origin.envFile(resolve(this.#origin.folder, path));
      if (typeof file === 'string') this.report(about(['envFile', index], file));
      else expandEnvFile(file, files, scope, this.#problems);
    }
    return scope;
  }

  /** Each value sees those written before it. */
  #withEnv(outer: Scope): Scope {
    const written = this.#raw.env;
    if (!isMapping(written)) return outer;
    const [scope, env] = outer.extend('env');
    for (const [name, value] of Object.entries(written)) {
      if (typeof value !== 'string') continue;
      if (BARE_VARIABLE.exec(value)?.[1] === name) this.report(about(['env', name], needsBraces(name)));
      env.set(name, this.#expandText(value, ['env', name], scope));
    }
    return scope;
  }

  #expand(value: Value, path: Path, scope: Scope): Value {
    const key = path.join('.');
    if (MEMBERS.test(key)) return value;
    if (typeof value === 'string') return SHELL_COMMAND.test(key) ? value : this.#expandText(value, path, scope);
    if (Array.isArray(value)) return value.map((item, index) => this.#expand(item, [...path, index], scope));
    return Object.fromEntries(
      Object.entries(value).map(([name, item]) => [name, this.#expand(item, [...path, name], scope)]),
    );
  }

  #expandText(text: string, path: Path, scope: Scope): string {
    try {
      return interpolate(text, scope);
    } catch (error) {
      if (!(error instanceof InterpolationError)) throw error;
      this.report(about(path, error.message));
      this.#unexpanded.add(path.join('.'));
      return '';
    }
  }
}
