import { BadValue } from '../../../../util/parse.ts';
import { VARIABLE_NAME } from '../../../schema/parts.ts';
import { MOST_WARNINGS } from '../../../source/problem.ts';
import type { Entries } from '../../spec-builder.ts';
import type { Settings } from '../settings.ts';
import { type Pairs, parsePairs } from '../syntax/pairs.ts';
import { forSpec, hasReference, referencesIn } from '../syntax/references.ts';

const KEY = 'environment';

export type Variables = ReadonlyMap<string, string>;

/** The variables of a section's `environment`. Messages give a name only if it was typed, and not expanded. */
export function readEnvironment(settings: Settings): Variables {
  const pairs = pairsIn(settings);
  let warnings = 0;
  const warn = (name: string, what: string): void => {
    if (warnings++ > MOST_WARNINGS) return;
    const index = settings.typed(KEY).indexOf(`${name}=`);
    settings.warn(KEY, `${index < 0 ? 'a variable' : name} ${what}`, index);
  };
  if (pairs?.cutShort !== undefined)
    warn(pairs.cutShort, 'is cut short, as under supervisord; put each value in quotes, with commas between');

  const variables = new Map<string, string>();
  for (const [name, value] of pairs?.variables ?? []) {
    if (!VARIABLE_NAME.test(name)) {
      settings.warn(KEY, 'a variable is left out, because a manifest cannot have its name');
      continue;
    }
    if (/\$\{?(\w+)/.exec(value)?.[1] === name) warn(name, 'keeps its "$" as plain text; a variable is %(ENV_NAME)s');
    if (referencesIn(value).some((other) => variables.has(other)))
      warn(name, "will see a variable that is set before it, where supervisord takes the caller's");
    variables.set(name, value);
  }
  return variables;
}

function pairsIn(settings: Settings): Pairs | undefined {
  const text = settings.text(KEY) ?? '';
  try {
    return parsePairs(text);
  } catch (error) {
    if (!(error instanceof BadValue)) throw error;
    const comment = settings.entry(KEY)?.comment === undefined ? '' : '; " ;" and " #" begin a comment, even in quotes';
    if (hasReference(text)) settings.warn(KEY, 'this is left out, because it has no NAME="VALUE" until it is expanded');
    else settings.error(KEY, error.message + comment);
    return undefined;
  }
}

/** Variables as the keys of an `env`. */
export function envKeys(settings: Settings, variables: Iterable<readonly [string, string]>): Entries {
  return Object.fromEntries([...variables].map(([name, value]) => [name, settings.at(KEY, forSpec(value))]));
}
