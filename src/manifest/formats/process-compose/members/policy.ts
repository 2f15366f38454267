import { constants } from 'node:os';
import { MOST_RESTARTS } from '../../../schema/policy.ts';
import { at, briefListAt, briefMappingAt, type Entries, type Entry, listAt, mappingAt } from '../../spec-builder.ts';
import type { Shell } from './command.ts';
import { type Instance, NO_LIMIT, positive } from './context.ts';
import { isScheduled } from './triggers.ts';

/** What follows the end of a process. */
export function endKeys(instance: Instance): Entries {
  const { process, notes } = instance;
  const { availability, success_exit_codes: given } = process;
  const { restart, exit_on_end: onEnd, exit_on_skipped: onSkip } = availability?.value ?? {};
  const codes = (given?.value ?? []).filter(({ value, place }) => {
    if (value < 0 || value > 255)
      notes.lapse(place, 'success_exit_codes: an exit code is from 0 to 255', 'this one is ignored');
    return value > 0 && value <= 255;
  });
  const failureEndsRun = onEnd?.value || restart?.value === 'exit_on_failure';
  const ends = [onEnd?.value && 'exit', failureEndsRun && 'failure', onSkip?.value && 'skip'];
  const isTimed = isScheduled(process);
  const repeats = restart?.value === 'always';
  if (availability && isTimed && (repeats || ends.some(Boolean)))
    notes.warn(
      availability.place,
      'availability: a scheduled process restarts only after a failure, and never ends the run',
    );
  else if (availability && process.watch && failureEndsRun)
    notes.warn(
      availability.place,
      'availability: a watched process waits for a change when it ends, so it does not end the run',
    );
  return {
    restart: !(isTimed && repeats) && restartOf(instance),
    successCodes:
      given && codes.length > 0 && listAt(given.place, ['0', ...codes.map((code) => at(code, String(code.value)))]),
    endsRun: !isTimed && availability && briefListAt(availability.place, ends),
  };
}

/** The pause is fixed, and the limit holds for the whole run. */
function restartOf(instance: Instance): Entry {
  const { restart, backoff_seconds, max_restarts } = instance.process.availability?.value ?? {};
  if (restart?.value !== 'always' && restart?.value !== 'on_failure') return undefined;
  if (max_restarts && max_restarts.value < 0) return undefined;
  const delay = positive(backoff_seconds, instance) ?? '1s';
  const limit = positive(max_restarts, instance, (count) => String(Math.min(count, MOST_RESTARTS)));
  return mappingAt(restart.place, {
    on: restart.value.replace('_', '-'),
    delay,
    maxDelay: delay,
    limit: limit ?? 'unlimited',
    window: limit && NO_LIMIT,
    failAtLimit: limit && restart.value === 'always' && 'false',
  });
}

export function stopOf(instance: Instance, shell: Shell): Entry {
  const { process, notes, forConversion } = instance;
  const { command, signal, timeout_seconds, parent_only, send_keys } = process.shutdown?.value ?? {};
  if (send_keys) notes.warn(send_keys.place, 'send_keys: jann types no keys, and sends the signal instead');
  const [name] = Object.entries(constants.signals).find(([, number]) => number === signal?.value) ?? [];
  if (signal?.value && !name) notes.warn(signal.place, 'signal: there is no signal of this number, so SIGTERM is sent');
  const run = command?.value.trim() ? shell.command(command) : undefined;
  // jann sends the signal only if the command fails.
  const usualSignal = run ? 'SIGKILL' : 'SIGTERM';
  return briefMappingAt(process.shutdown?.place ?? instance.place, {
    run,
    signal: forConversion ? name !== 'SIGTERM' && name : ((run ? undefined : name) ?? usualSignal),
    group: parent_only?.value && !run && 'false',
    timeout: positive(timeout_seconds, instance) ?? (!run && !forConversion && NO_LIMIT),
  });
}
