import { dirname, join, relative, resolve } from 'node:path';
import { LIMITS } from '../../../limits.ts';
import { ManifestError, type Source } from '../../../source/problem.ts';
import type { ReadOptions } from '../../reader.ts';
import { type Reading, readDocument } from '../text/document.ts';
import { hasPlaceholder, isAnchored } from '../text/placeholders.ts';
import type { Setting } from './fields.ts';
import { type Process, type Project, projectKeys } from './keys.ts';

const OVERRIDE_NAMES = ['compose', 'process-compose'].flatMap((name) => [
  `${name}.override.yml`,
  `${name}.override.yaml`,
]);

interface Context extends Reading, Pick<ReadOptions, 'files' | 'overrides' | 'isNamed'> {
  /** What the project's relative paths start from. */
  readonly directory: string;
  /** Takes the absolute path of each file that is read or looked for. */
  readonly sources: Set<string>;
}

/** Reads a file with those that it extends and those that override it, merged into one project. */
export function loadProject(path: string, name: string, context: Context): Setting<Project> & { overrides: string[] } {
  const { notes, overrides, isNamed } = context;
  const read = (file: string, itsName: string): Setting<Project>[] =>
    readChain(file, context.files.read(file, itsName), context, []);
  const later = [...(isNamed ? [] : usualOverride(dirname(name), context)), ...overrides];
  const projects = [...read(path, name), ...later.flatMap((file) => read(resolve(file), file))];
  const merged = projects.reduce((under, over) => projectKeys.merge(under, over, notes));
  return { ...merged, place: { file: name, offset: 0 }, overrides: later };
}

/** Docker's override file has two of these names too. */
function usualOverride(directory: string, { files, sources }: Context): string[] {
  for (const name of OVERRIDE_NAMES) {
    const file = join(directory, name);
    sources.add(resolve(file));
    if (!files.isFile(resolve(file))) continue;
    if (!name.startsWith('compose') || !/^services:/m.test(files.read(resolve(file), file).text)) return [file];
  }
  return [];
}

/** The project in one file, after those that it extends. `heirs` are the files that led to it. */
function readChain(path: string, source: Source, context: Context, heirs: readonly string[]): Setting<Project>[] {
  const { notes, sources, directory } = context;
  sources.add(path);
  notes.sources.set(source.file, source);
  const document = readDocument(source, context);
  // A file is empty for a moment while it is saved, and a reload must not take that for a project with no processes.
  if (document.isNull && notes.sources.size === 1) notes.refuse(document.place, 'the file is empty');
  const own = projectKeys.read(document);
  if (!own) return [{ value: {}, place: { file: source.file, offset: 0 }, key: '' }];
  const project = heirs.length > 0 ? movedTo(relative(directory, dirname(path)), own) : own;
  const base = own.value.extends;
  if (!base) return [project];

  if (hasPlaceholder(base.value)) notes.refuse(base.place, 'extends: a file that a variable names cannot be converted');
  const basePath = resolve(dirname(path), base.value);
  const chain = [...heirs, path];
  if (chain.includes(basePath)) notes.refuse(base.place, 'extends: this makes a cycle of files');
  if (chain.length > LIMITS.levels)
    notes.refuse(base.place, `extends: this is deeper than the limit of ${LIMITS.levels} files`);
  return [...readChain(basePath, readBase(basePath, base, context), context, chain), project];
}

function readBase(path: string, base: Setting<string>, { files, notes }: Context): Source {
  try {
    return files.read(path, base.typed ?? relative('.', path));
  } catch (error) {
    if (!(error instanceof ManifestError) || error.problems[0]?.line !== undefined) throw error;
    return notes.refuse(base.place, `extends: ${error.message}`);
  }
}

/** The processes of a file that is extended run in its directory. */
function movedTo(directory: string, project: Setting<Project>): Setting<Project> {
  const { processes } = project.value;
  if (!processes) return project;
  const move = (process: Setting<Process>): Setting<Process> => {
    const given = process.value.working_dir ?? { value: '', place: process.place, key: 'working_dir' };
    if (isAnchored(given.value)) return process;
    return { ...process, value: { ...process.value, working_dir: { ...given, value: join(directory, given.value) } } };
  };
  const value = new Map([...processes.value].map(([name, process]) => [name, move(process)]));
  return { ...project, value: { ...project.value, processes: { ...processes, value } } };
}
