import { resolve } from 'node:path';
import type { Written } from '../../../source/written.ts';
import { briefListAt, type Entries, type Entry, listAt, mappingAt } from '../../spec-builder.ts';
import { keyOf } from '../notes.ts';
import type { Setting } from '../project/fields.ts';
import type { Data } from '../template/data.ts';
import { render } from '../template/render.ts';
import { hasPlaceholder } from '../text/placeholders.ts';
import { commandOf, Shell } from './command.ts';
import { type Context, type Instance, positive } from './context.ts';
import type { Dependencies } from './dependencies.ts';
import { memberEnvironment } from './environment.ts';
import { logFileOf } from './log-file.ts';
import { endKeys, stopOf } from './policy.ts';
import { canBeProbed, hasProbes, probeKeys } from './probes.ts';
import type { Listed } from './roster.ts';
import { isScheduled, scheduleOf, watchOf } from './triggers.ts';

/** A shell's `&`. */
const IN_THE_BACKGROUND = /[^&|<>]&(?=[\s)]|$)/;

/** A process as a member: a command, or a group of its replicas. */
export function memberOf(listed: Listed, dependencies: Dependencies, context: Context): Written {
  const { process, place, name, members, isDisabled } = listed;
  const { notes, quoting } = context;
  const isTask = (one: Listed): boolean => isScheduled(one.process) || (dependencies.isAwaited(one) && canBeTask(one));
  const needs = dependencies.needsOf(listed, isTask);
  const command = (replica: number): Entries =>
    commandKeys(instanceOf(listed, replica, context), isTask(listed), needs);
  if (process.mcp)
    notes.warn(keyOf(process.mcp.place), 'mcp: jann has no MCP server, so this process starts only by name');
  const shared = {
    namespace:
      process.namespace &&
      briefListAt(
        process.namespace.place,
        process.namespace.value.map((one) => quoting.plain(one)),
      ),
    autostart: (isDisabled || process.is_foreground?.value) && 'false',
  };
  if (members.length > 1) {
    const replicas = members.map((own, replica) => mappingAt(place, { name: own, ...command(replica) }));
    return mappingAt(place, { name, ...shared, parallel: listAt(place, replicas) });
  }
  const count = process.replicas;
  const isSet = count && (count.value > 1 || count.reference !== undefined);
  if (isSet)
    notes.warn(
      count.place,
      `replicas: they are now ${name}.1 and so on, and have JANN_REPLICA in place of PC_REPLICA_NUM`,
    );
  return mappingAt(place, { name, ...command(0), replicas: isSet && positive(count, context, String), ...shared });
}

/** A task has no probes, and its stop command would run even after it has finished. */
function canBeTask({ process }: Listed): boolean {
  const { is_daemon, availability, shutdown } = process;
  return (
    !hasProbes(process) &&
    !is_daemon?.value &&
    availability?.value.restart?.value !== 'always' &&
    !shutdown?.value.command
  );
}

/**
 * Under process-compose, a process runs for as long as anything holds its output. jann waits for all descendants or for
 * none, so it waits only where they seem to be the service: the daemon that a build leaves would keep a run from ending.
 */
function daemonOf({ process, forConversion }: Instance): Entry {
  if (process.is_daemon?.value) return 'external';
  const isMeantToEnd = process.availability?.value.exit_on_end?.value;
  const isServer = !forConversion && canBeProbed(process.readiness_probe) && !isMeantToEnd;
  return (isServer || IN_THE_BACKGROUND.test(process.command?.value ?? '')) && 'auto';
}

function instanceOf({ process, place, key }: Listed, replica: number, context: Context): Instance {
  const vars = (): Data => {
    const given = [...(context.project.vars?.value ?? []), ...(process.vars?.value ?? [])];
    context.notes.budget.spend(given.length);
    return new Map(given.map(([name, { value }]) => [name, value])).set('PC_REPLICA_NUM', replica);
  };
  const fill = (setting: Setting<string>): Setting<string> => render(setting, vars, context.notes);
  const directory = process.working_dir && fill(process.working_dir);
  const cwd = directory && !/^(\.\/?)?$/.test(directory.value) ? directory : undefined;
  return { ...context, process, place, processName: key, replica, cwd, render: fill };
}

function commandKeys(instance: Instance, isTask: boolean, needs: Entry): Entries {
  const { process, cwd, notes, quoting, files, directory } = instance;
  if (cwd && !hasPlaceholder(cwd.value) && !files.isDirectory(resolve(directory, cwd.value)))
    notes.warn(
      cwd.place,
      'working_dir: there is no such directory; unless it is there by then, the process fails to start',
    );
  if (isTask && process.schedule && (hasProbes(process) || process.is_daemon?.value))
    notes.warn(
      keyOf(process.schedule.place),
      'schedule: a scheduled process is a task, so its probes and is_daemon are ignored',
    );
  const shell = new Shell(instance);
  const line = commandOf(instance, shell);
  const service = isTask ? {} : { daemon: daemonOf(instance), ...probeKeys(instance, shell) };
  const stop = stopOf(instance, shell);
  return {
    [isTask ? 'task' : 'run']: line,
    ...shell.keys(),
    cwd: cwd && quoting.plain(cwd),
    ...memberEnvironment(instance),
    needs,
    schedule: scheduleOf(instance),
    ...service,
    ...endKeys(instance),
    stop,
    watch: watchOf(instance),
    tty: [process.is_tty, process.is_interactive, process.is_foreground].some((flag) => flag?.value) && 'true',
    logFile: logFileOf(instance),
  };
}
