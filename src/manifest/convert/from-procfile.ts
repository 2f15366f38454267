import { resolve } from 'node:path';
import { EnvFiles } from '../env/env-files.ts';
import type { Scope } from '../env/scope.ts';
import type { ForemanOptions } from '../formats/foreman-options.ts';
import { DEFAULT_TIMEOUT_MS, PORTS_PER_ENTRY, type ProcfileRun, RELEASE } from '../formats/load-procfile.ts';
import { usesPort } from '../formats/procfile.ts';
import type { Starter, Step } from '../formats/starter.ts';
import { portVariable } from '../port-variables.ts';
import { DISK } from '../source/files.ts';
import type { Problem } from '../source/problem.ts';
import type { Mapping } from '../source/written.ts';
import { pathFrom } from './relocate.ts';

/** A manifest for the current directory that gives each process what `jann start` does. `notes` takes what it cannot give. */
export function starterFromProcfile(run: ProcfileRun, options: ForemanOptions, notes: string[]): Starter {
  const { entries, counts, base, scope } = run;
  const stop = { signal: 'SIGTERM', timeout: formatTimeout(options.timeout ?? DEFAULT_TIMEOUT_MS) };
  const steps = entries.map(({ name, command }, index): Step => {
    const count = counts[index] as number;
    const hasReplicas = (count !== 1 && name !== RELEASE) || command.includes('JANN_REPLICA');
    const number = base + index * PORTS_PER_ENTRY;
    const port = index === 0 && options.port === undefined ? `\${PORT:-${number}}` : String(number);
    const isDeclared = declaresPort({ name, command }, count, scope, notes);
    const keys = {
      ...(hasReplicas && { replicas: String(count) }),
      ...(count === 0 && !hasReplicas && { autostart: 'false' }),
      env: { PS: `${name}.${hasReplicas ? '${JANN_REPLICA}' : 1}`, ...(!isDeclared && { PORT: port }) },
      stop,
    };
    return { name, command, keys, port: isDeclared ? port : undefined };
  });
  if (options.port === undefined && entries.length > 1)
    notes.push(`only ${entries[0]?.name} follows a change of PORT; the other ports are fixed, and count from ${base}`);
  if (options.color) notes.push('"color" in .foreman is not carried over; set FORCE_COLOR=1');
  if (options.timestamp) notes.push('"timestamp" in .foreman is not carried over; use `jann up --timestamps`');
  const cwd = pathFrom('.', run.directory);
  return {
    keys: { ...envFileKeys(run, notes), ...(cwd !== '.' && { cwd }) },
    tasks: steps.filter(({ name }) => name === RELEASE),
    services: steps.filter(({ name }) => name !== RELEASE),
  };
}

function formatTimeout(ms: number): string {
  return ms % 1000 === 0 ? `${ms / 1000}s` : `${ms}ms`;
}

/**
 * Whether an entry gets `port`, and not just the variable. That key needs the port to be free, and sets `<NAME>_PORT`
 * for everybody, which would hide a REDIS_PORT of the user's own. Only it gives replicas a port each.
 */
function declaresPort({ name, command }: Step, count: number, scope: Scope, notes: string[]): boolean {
  const variable = portVariable(undefined, name);
  const isTaken = scope.get(variable) !== undefined;
  if (count > 1 && isTaken) notes.push(`the port of ${name} replaces your ${variable}; rename one of them`);
  return count > 1 || (!isTaken && (name === 'web' || usesPort(command)));
}

/** As in foreman, the files win over the caller's variables. */
function envFileKeys({ outerFiles: { envFiles, dotenv }, store, scope }: ProcfileRun, notes: string[]): Mapping {
  const isUsual = dotenv === resolve('.env');
  if (isUsual) {
    if (!DISK.isFile(dotenv)) return {};
    // An `envFile` is read more strictly than the usual `.env`.
    const problems: Problem[] = [];
    new EnvFiles(store).apply(scope, 'caller', [{ path: dotenv, role: 'optional' }], problems);
    if (problems.length > 0) {
      notes.push("the caller's variables now win over .env, because it has lines that an `envFile` may not have");
      return {};
    }
  }
  const files = [
    ...(dotenv === undefined ? [] : [{ path: pathFrom('.', dotenv), optional: 'true', override: 'true' }]),
    ...envFiles.map((path) => ({ path: pathFrom('.', path), override: 'true' })),
  ];
  return { dotenv: 'false', envFile: files.length === 1 ? (files[0] as Mapping) : files };
}
