/** One line of a .gitignore. */
export interface IgnoreRule {
  /** Matches a path relative to the file's directory. */
  readonly expression: RegExp;
  readonly negated: boolean;
  readonly directoriesOnly: boolean;
}

const CLASSES: Readonly<Record<string, string>> = {
  alnum: 'a-zA-Z0-9',
  alpha: 'a-zA-Z',
  blank: ' \\t',
  cntrl: '\\x00-\\x1f\\x7f',
  digit: '0-9',
  graph: '!-~',
  lower: 'a-z',
  print: ' -~',
  punct: '!-/:-@\\[-`{-~',
  space: ' \\t\\n\\r',
  upper: 'A-Z',
  xdigit: '0-9a-fA-F',
};
const NOTHING = '(?!)';
/** A `**` that is a whole name, a run of stars, a bracket expression, an escape, or any other character. */
const TOKEN =
  /(?<=^|\/)\*{2,}(?:\/|$)|\*+|\[(?:[!^]|(?![!^]))(?:\[:\w+:\]|\\.|[^\\])(?:\[:\w+:\]|\\.|[^\]\\])*\]|\\.|./gs;

/** The rules of a .gitignore, last first, since the last that matches decides. As in git, a malformed one matches nothing. */
export function parseGitignore(text: string, ignoreCase: boolean): IgnoreRule[] {
  return text
    .replace(/^\ufeff/, '')
    .split(/\r?\n|\r$/)
    .map((line) => line.replace(/(\\.)| +$/gs, '$1'))
    .filter((line) => line !== '' && !line.startsWith('#'))
    .map((line) => {
      const glob = line.replace(/^!|\/$/g, '');
      const source = glob.replace(/^\//, '').replace(TOKEN, translate);
      return {
        expression: new RegExp(`${glob.includes('/') ? '^' : '(?:^|/)'}${source}$`, ignoreCase ? 'si' : 's'),
        negated: line.startsWith('!'),
        directoriesOnly: line.endsWith('/'),
      };
    })
    .reverse();
}

function translate(token: string, offset: number, glob: string): string {
  if (token.startsWith('*')) {
    if (token.endsWith('/')) return '(?:.*/)?';
    return token.length > 1 && /^(|.*\/)\*+$/s.test(glob) && offset + token.length === glob.length ? '.+' : '[^/]*';
  }
  if (token === '?') return '[^/]';
  if (token === '[' || token === '\\') return NOTHING;
  return token.startsWith('[') ? bracketExpression(token.slice(1, -1)) : literal(token);
}

function bracketExpression(inside: string): string {
  const negated = /^[!^]/.test(inside);
  const members = inside
    .slice(negated ? 1 : 0)
    .replace(/\[:(\w+):\]|(\\.|.)(?:-(\\.|.))?/gs, (_, name: string | undefined, low: string, high?: string) => {
      if (name !== undefined) return Object.hasOwn(CLASSES, name) ? `${CLASSES[name]}` : '';
      return high && low.slice(-1) <= high.slice(-1) ? `${literal(low)}-${literal(high)}` : literal(low);
    });
  return `(?!/)[${negated ? '^' : ''}${members}]`;
}

/** Matches one character, which may have a backslash before it. */
function literal(token: string): string {
  const code = token.charCodeAt(token.length - 1);
  return `\\u${code.toString(16).padStart(4, '0')}`;
}
