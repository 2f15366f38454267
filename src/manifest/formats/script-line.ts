/** The words of each command in `a && b && c`. Nothing, if the line uses any other syntax of the shell. */
export function parseScriptLine(line: string): string[][] | undefined {
  const token = /\s*(?:(&&)|((?:'[^']*'|"(?:[^"\\`]|\\.)*"|\\.|[^\s'"\\;&|<>()`$#])+))/y;
  const commands: string[][] = [[]];
  const text = line.trim();
  while (token.lastIndex < text.length) {
    const [, and, word] = token.exec(text) ?? [];
    if (and) commands.push([]);
    else if (word) commands.at(-1)?.push(unquoted(word));
    else return undefined;
  }
  return commands.every(({ length }) => length > 0) ? commands : undefined;
}

function unquoted(word: string): string {
  return word.replace(
    /'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)/g,
    (_, single?: string, double?: string, escaped?: string) =>
      single ?? double?.replace(/\\(["\\$`])/g, '$1') ?? escaped ?? '',
  );
}

const PACKAGE_MANAGER = /^(npm|pnpm|yarn|bun)$/;

export function isPackageManager(program: string | undefined): boolean {
  return PACKAGE_MANAGER.test(program ?? '');
}

/** The words from the program on, without the variables and launchers before it. */
export function withoutLaunchers(words: readonly string[]): string[] {
  const program = words.findIndex((word) => !/^(\w+=|(cross-env|env|npx|bunx)$)/.test(word));
  return program < 0 ? [] : words.slice(program);
}

/** The script of this package that a command runs, as `npm run dev` and `yarn dev` do. */
export function scriptRunBy(words: readonly string[], scripts: ReadonlyMap<string, string>): string | undefined {
  const [program, ...rest] = words;
  const [name = '', next = '--'] = rest[0] === 'run' ? rest.slice(1) : rest;
  const isHere = next === '--' || program !== 'npm';
  return isPackageManager(program) && isHere && scripts.has(name) ? name : undefined;
}
