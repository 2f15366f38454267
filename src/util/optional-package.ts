/**
 * If `error` comes from importing a package that is not installed, a message that says how to install it. Node gives
 * the package's name only in the text of its error.
 */
export function missingPackage(error: unknown): string | undefined {
  const { code, message = '' } = (error ?? {}) as Partial<NodeJS.ErrnoException>;
  const name = /Cannot find (?:package|module) '((?:@[\w.-]+\/)?\w[\w.-]*)/.exec(message)?.[1];
  if (!name || !code?.endsWith('MODULE_NOT_FOUND')) return undefined;
  return `this needs the optional package ${name}, which is not installed (npm install ${name})`;
}
