import { shellWord } from '../util/shell-word.ts';

export type EnvFormat = 'shell' | 'dotenv' | 'json' | 'github';

interface LineFormat {
  /** No format can quote a name, so only these are written. */
  readonly names: RegExp;
  assign(name: string, value: string): string;
}

const DOTENV_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r' };

const LINE_FORMATS: Record<Exclude<EnvFormat, 'json'>, LineFormat> = {
  shell: { names: /^[A-Za-z_]\w*$/, assign: (name, value) => `export ${name}=${shellWord(value)}` },
  dotenv: { names: /^[A-Za-z_][\w.-]*$/, assign: (name, value) => `${name}=${dotenvValue(value)}` },
  github: { names: /^[\w.-]+$/, assign: githubAssignment },
};

/** Variables as text that the format's reader turns back into the same values, and the names that it cannot hold. */
export function formatVariables(
  variables: Readonly<Record<string, string>>,
  format: EnvFormat,
): { text: string; leftOut: string[] } {
  if (format === 'json') return { text: `${JSON.stringify(variables, null, 2)}\n`, leftOut: [] };
  const { names, assign } = LINE_FORMATS[format];
  const lines = Object.entries(variables).map(([name, value]) => (names.test(name) ? `${assign(name, value)}\n` : ''));
  return { text: lines.join(''), leftOut: Object.keys(variables).filter((name) => !names.test(name)) };
}

/** Readers agree on single quotes but differ on escapes, so those are the last resort. */
function dotenvValue(value: string): string {
  if (!/['\n\r]|\\$/.test(value)) return shellWord(value);
  return `"${value.replace(/["\\$\n\r]/g, (character) => DOTENV_ESCAPES[character] ?? `\\${character}`)}"`;
}

/** GitHub takes the rest of a line as it is. Several lines go between delimiters that the value must not hold. */
function githubAssignment(name: string, value: string): string {
  if (!/[\n\r]/.test(value)) return `${name}=${value}`;
  const longestRun = (value.match(/JANN_EOF_*/g) ?? []).reduce((most, { length }) => Math.max(most, length), 0);
  const delimiter = 'JANN_EOF'.padEnd(longestRun + 1, '_');
  return `${name}<<${delimiter}\n${value}\n${delimiter}`;
}
