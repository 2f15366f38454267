import { dirname, join } from 'node:path';
import { OverBudgetError } from '../../env/budget.ts';
import type { Place } from '../../source/written.ts';
import type { NodeSpec, Spec } from '../../spec.ts';
import type { ReadOptions } from '../reader.ts';
import { listAt, mappingAt } from '../spec-builder.ts';
import type { Context } from './members/context.ts';
import { Dependencies } from './members/dependencies.ts';
import { rootEnvironment, splitAssignment } from './members/environment.ts';
import { memberOf } from './members/member.ts';
import { Quoting } from './members/quoting.ts';
import { Roster } from './members/roster.ts';
import { Notes } from './notes.ts';
import { withInheritance } from './project/inherit.ts';
import { loadProject } from './project/load-project.ts';
import { OWN_ENV_FILE, readOuterVariables } from './project/variables.ts';
import { Placeholders } from './text/placeholders.ts';

/** process-compose's own variables that would change what runs, with jann's flag for each. */
const FLAGS_FOR = { PC_NAMESPACES: '--namespace', PC_CONFIG_FILES: '-f and --override' };

/** A variable is read as a name and a value, and again when the spec is loaded. */
const VARIABLE_COST = 4;

/** Reads a process-compose project from the absolute `path`, which messages call `name`. */
export function readProcessComposeSpec(path: string, name: string, options: ReadOptions): Spec {
  const notes = new Notes(options);
  try {
    return read(path, name, options, notes);
  } catch (error) {
    if (!(error instanceof OverBudgetError)) throw error;
    return notes.refuse({ file: name, offset: 0 }, error.message);
  }
}

function read(path: string, name: string, options: ReadOptions, notes: Notes): Spec {
  const { files, warnings, forConversion = false, selectsMembers = false } = options;
  // process-compose works from its caller's directory. A file that was not named is in the one that was meant.
  const directory = options.isNamed ? process.cwd() : dirname(path);
  const variables = readOuterVariables(directory, options);
  for (const [variable, flag] of Object.entries(FLAGS_FOR))
    if (variables.own(variable)) warnings.push({ file: name, message: `jann does not read ${variable}; use ${flag}` });
  const placeholders = new Placeholders();
  const sources = new Set([path, join(directory, OWN_ENV_FILE), ...(variables.dotenv ? [variables.dotenv] : [])]);
  const lookup = forConversion ? undefined : variables.lookup;
  const {
    value: project,
    place,
    overrides,
  } = loadProject(path, name, { ...options, notes, placeholders, lookup, directory, sources });

  const processes = withInheritance(project.processes?.value ?? new Map(), notes);
  const mentioned = new Map<string, boolean>();
  const context: Context = {
    project,
    notes,
    warnings,
    variables,
    files,
    directory,
    forConversion,
    selectsMembers,
    quoting: new Quoting(notes, variables, forConversion ? placeholders : undefined),
    namesDotenv:
      variables.dotenv !== undefined && [...processes.values()].some(({ value }) => value.is_dotenv_disabled?.value),
    sharedNames: new Set(project.environment?.value.map(({ value }) => splitAssignment(value)[0])),
    ownEnvFiles: new Map(),
    mentions(word) {
      if (!mentioned.has(word))
        mentioned.set(
          word,
          [...notes.sources.values()].some(({ text }) => text.includes(word)),
        );
      return mentioned.get(word) === true;
    },
  };
  const root = treeOf(new Roster(processes, context), place, context);
  notes.finish(project.is_strict?.value === true);
  return {
    format: 'process-compose',
    directory,
    envFiles: [],
    dotenv: variables.dotenv,
    root,
    overrides,
    sources: [...sources],
    texts: Object.fromEntries([...notes.sources].map(([file, { text }]) => [file, text])),
  };
}

/** No process's end stops another, so no member is essential. */
function treeOf(roster: Roster, place: Place, context: Context): NodeSpec {
  // Variables are what replicas and `extends` multiply most, so too many are refused before any is translated.
  const variables = roster.all.map(({ process, members }) => (process.environment?.value.length ?? 0) * members.length);
  context.notes.budget.expect(VARIABLE_COST * variables.reduce((sum, count) => sum + count, 0));
  const dependencies = new Dependencies(roster, context);
  const members = roster.all.map((listed) => memberOf(listed, dependencies, context));
  const standIns = [...dependencies.standIns.values()].map(({ member }) => member);
  const environment = rootEnvironment(place, context);
  if (members.length > 0)
    return mappingAt(place, { essential: 'false', ...environment, parallel: listAt(place, [...members, ...standIns]) });
  context.notes.warn(place, 'there are no processes, so a run ends at once');
  return mappingAt(place, { ...environment, dynamic: mappingAt(place, { close: 'true' }) });
}
