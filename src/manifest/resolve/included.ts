import { join } from 'node:path';
import { type OuterFiles, withOuterFiles } from '../env/outer-files.ts';
import type { Scope } from '../env/scope.ts';
import { rootShape } from '../schema/node.ts';
import { mapping } from '../schema/parts.ts';
import type { Problem } from '../source/problem.ts';
import type { NodeSpec } from '../spec.ts';
import type { Inputs, NodeContext } from './inputs.ts';
import { NodeReader } from './node-reader.ts';

/** What the root of an included file has in place of the including file's. */
export interface IncludedFile extends OuterFiles {
  readonly directory: string;
  /** Whether its root has a `lock`. */
  readonly hasLock: boolean;
}

const fileSchema = mapping({ dotenv: rootShape.dotenv });

/** The keys that any node may have, and those that only the root of a file may. */
export function splitRootKeys({ value, place }: NodeSpec): [NodeSpec, NodeSpec] {
  const keep = (rootOnly: boolean): NodeSpec => ({
    value: Object.fromEntries(Object.entries(value).filter(([key]) => Object.hasOwn(rootShape, key) === rootOnly)),
    place,
  });
  return [keep(false), keep(true)];
}

/** Reads the keys that only the root of a file may have. Most are about the whole run, which an included file is not. */
export function readIncludedFile(inputs: Inputs, root: NodeSpec, problems: Problem[]): IncludedFile {
  const { dotenv, ...others } = splitRootKeys(root)[1].value;
  const reader = new NodeReader(inputs, { ...root, value: dotenv === undefined ? {} : { dotenv } }, problems);
  for (const key of Object.keys(others)) {
    const message = `"${key}" goes only at the top of the outermost file, and ${root.place.file} is included`;
    new NodeReader(inputs, root, problems).report({ path: [key], part: 'key', message });
  }
  const wantsDotenv = reader.validate(fileSchema, inputs.caller.withNewBudget())?.dotenv ?? true;
  const directory = reader.directoryOf();
  return {
    format: 'jann',
    envFiles: [],
    dotenv: wantsDotenv && inputs.mayReadDotenv ? join(directory, '.env') : undefined,
    directory,
    hasLock: root.value.lock !== undefined,
  };
}

/** The variables that an included file's `.env` is read in. */
export function scopeAround({ directory, hasLock }: IncludedFile, outer: Scope): Scope {
  return (hasLock ? outer.underLock() : outer).forIncludedFile(directory);
}

/** The context around the root of an included file: its own directory, and its own `.env`. */
export function enterFile(file: IncludedFile, outer: NodeContext, inputs: Inputs, problems: Problem[]): NodeContext {
  return {
    cwd: file.directory,
    scope: withOuterFiles(scopeAround(file, outer.scope), file, inputs.envFiles, problems),
  };
}
