import type * as z from 'zod/mini';
import { inWords, NO_BREAK_SPACE } from '../../util/parse.ts';
import { didYouMean } from '../../util/suggest.ts';
import { MOST_PROBLEMS } from '../source/problem.ts';
import type { Path } from '../source/written.ts';
import { isRootKey, KINDS, nodeShapes, rootShape } from './node.ts';

/** A problem with a key of one node, before it has been given its place in the file. */
export interface KeyProblem {
  readonly path: Path;
  readonly message: string;
  /** Points at the key, and not at its value. */
  readonly part?: 'key';
}

const SHAPES: Record<string, string> = {
  string: 'a single value',
  array: 'a list',
  object: 'a mapping',
  record: 'a mapping',
};

/** Keys of other tools, with a hint at what jann has for each. */
const OTHER_WORDS: Record<string, string> = {
  command: 'use "run" for a service or "task" for a step that ends',
  cmd: 'use "run" for a service or "task" for a step that ends',
  environment: 'did you mean "env"?',
  working_dir: 'did you mean "cwd"?',
  depends_on: 'did you mean "needs"? Or put it after what it needs, in an "ordered" group',
  services: 'list members under "ordered" or "parallel"',
  processes: 'list members under "ordered" or "parallel"',
  healthcheck: 'did you mean "ready"?',
};

/** Turns zod's issues with one node into messages for the user. */
export function explainIssues(issues: readonly z.core.$ZodIssue[], base: Path = []): KeyProblem[] {
  return issues.slice(0, MOST_PROBLEMS).flatMap((issue): KeyProblem[] => {
    const path = [...base, ...issue.path];
    if (isSpoiledMapping(issue)) return [about(path, NO_BREAK_SPACE)];
    switch (issue.code) {
      case 'unrecognized_keys':
        return issue.keys.slice(0, MOST_PROBLEMS).map((key) => unknownKey(path, key, issue.message.split(' ')));
      case 'invalid_union': {
        // Report the problems of the alternative whose shape (text, list or mapping) the value has.
        const meant = issue.errors.find((branch) => !branch.some(isWrongShape));
        if (meant) return explainIssues(meant, path);
        const shapes = issue.errors
          .flat()
          .flatMap((inner) => (isWrongShape(inner) ? [SHAPES[inner.expected] ?? ''] : []));
        return [about(path, `expected ${inWords([...new Set(shapes)], 'or')}`)];
      }
      case 'invalid_key':
        return [{ ...about(path, issue.issues[0]?.message ?? issue.message), part: 'key' }];
      case 'invalid_type':
        return [about(path, issue.input === undefined ? 'this is required' : `expected ${SHAPES[issue.expected]}`)];
      default:
        return [about(path, issue.message)];
    }
  });
}

/** With a no-break space after its colon, a mapping of one key is read as text. */
function isSpoiledMapping({ code, input }: z.core.$ZodIssue): boolean {
  return (
    (code === 'invalid_type' || code === 'invalid_union') && typeof input === 'string' && input.includes(':\u00a0')
  );
}

function isWrongShape(issue: z.core.$ZodIssue): issue is z.core.$ZodIssueInvalidType {
  return issue.code === 'invalid_type' && issue.path.length === 0;
}

/** A problem whose message begins with its key, as in "stop.signal: …". */
export function about(path: Path, message: string): KeyProblem {
  const keys = path.filter((step) => typeof step === 'string').join('.');
  return { path, message: keys ? `${keys}: ${message}` : message };
}

export function unknownKey(path: Path, key: string, known: readonly string[]): KeyProblem {
  const atKey = (message: string): KeyProblem => ({ path: [...path, key], message, part: 'key' });
  if (key.includes('\u00a0')) return atKey(NO_BREAK_SPACE);
  if (path.length > 0) {
    return atKey(
      about(path, `unknown key "${key}"${didYouMean(key, known) || `; expected ${inWords(known, 'or')}`}`).message,
    );
  }
  const kinds = KINDS.filter((kind) => Object.hasOwn(nodeShapes[kind], key)).map((kind) => `"${kind}"`);
  if (kinds.length > 0) return atKey(`"${key}" goes only with ${inWords(kinds, 'or')}`);
  if (isRootKey(key)) return atKey(`"${key}" goes only at the top of the file`);
  return atKey(
    `unknown key "${key}"${Object.hasOwn(OTHER_WORDS, key) ? ` (${OTHER_WORDS[key]})` : didYouMean(key, [...known, ...Object.keys(rootShape)])}`,
  );
}
