/*
 * For a conversion, a variable is not expanded. It stands in the text as its name between two NULs, which no file can
 * hold, and so passes through word splitting as part of one word.
 */

const REFERENCE = /\0(\w+)\0/g;

export function reference(name: string): string {
  return `\0${name}\0`;
}

export function hasReference(text: string): boolean {
  return text.includes('\0');
}

export function referencesIn(text: string): string[] {
  return [...text.matchAll(REFERENCE)].map(([, name = '']) => name);
}

/** Writes each reference for a shell. With the `?`, it refuses an undefined variable, as supervisord does. */
export function withShellReferences(text: string): string {
  return text.replace(REFERENCE, (_, name) => `\${${name}?}`);
}

/** Text as a spec holds it: jann will expand the references in it, and nothing else. */
export function forSpec(text: string): string {
  return text.replaceAll('$', '$$$$').replace(REFERENCE, (_, name) => `\${${name}}`);
}
