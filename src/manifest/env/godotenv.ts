import { LIMITS } from '../limits.ts';
import type { Source } from '../source/problem.ts';
import { type EnvEntry, type EnvFile, PLAIN_BACKSLASH, parseEnvFile } from './env-file.ts';

const REFERENCE = /\\\$|\$\{?([A-Z0-9_]+)\}?/g;

/**
 * Parses an env file as process-compose does. `$NAME` and `${NAME}` see only the lines above them, and give nothing for
 * any other name. Every entry of the result is literal.
 */
export function parseGodotenv(source: Source): EnvFile {
  const file = parseEnvFile(source, true);
  const values = new Map<string, string>();
  const entries: EnvEntry[] = [];
  let room = LIMITS.fileBytes;
  const paste = (_: string, name: string | undefined): string => {
    const value = name === undefined ? '$' : (values.get(name) ?? '');
    room -= value.length;
    return room < 0 ? '' : value;
  };
  for (const entry of file.entries) {
    const text = entry.literal ? entry.text : entry.text.replace(REFERENCE, paste).replaceAll(PLAIN_BACKSLASH, '\\');
    if (room < 0) {
      const message = `the rest is skipped, because its references give more than ${LIMITS.fileBytes >> 20} MiB`;
      return { entries, problems: [...file.problems, source.unquotedProblem(entry.offset, message)] };
    }
    values.set(entry.name, text);
    entries.push({ ...entry, text, literal: true });
  }
  return { entries, problems: file.problems };
}

/** A bad line never fails a run of process-compose. In a file that a process names, the reader has warned of it. */
export function parseForProcessCompose(source: Source, isDotenv: boolean): EnvFile {
  const file = parseGodotenv(source);
  return isDotenv ? file : { ...file, problems: [] };
}
