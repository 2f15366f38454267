import { MOST_KEPT_LOGS } from '../../../schema/output.ts';
import { at, briefMappingAt, type Entry } from '../../spec-builder.ts';
import type { Instance } from './context.ts';

const REPLICA_NUMBER = '{PC_REPLICA_NUM}';
const USUAL_SIZE_MIB = 100;

/** A process writes to its own log if it has one, and otherwise to the project's. */
export function logFileOf(instance: Instance): Entry {
  const { process, project, notes, quoting } = instance;
  const { log_location: location, log_configuration: configuration } = process.log_location ? process : project;
  if (!location) return undefined;
  const { rotation, disable_json, no_metadata, add_timestamp } = configuration?.value ?? {};
  if (!disable_json?.value || !no_metadata?.value || add_timestamp?.value)
    notes.warnOnce(location.place, 'log_location: jann writes the plain output there, with no JSON, names or times');
  const { max_size_mb: size, max_backups: backups, max_age_days: age, compress } = rotation?.value ?? {};
  for (const unmet of [age, compress])
    if (unmet?.value)
      notes.warn(unmet.place, `${unmet.key}: jann rotates logs by size alone, and does not compress them`);
  const path = process.log_location ? ownPath(instance.render(location).value, instance) : location.value;
  return briefMappingAt(location.place, {
    path: quoting.plain(at(location, path)),
    maxSize: rotation ? `${Math.max(size?.value ?? 0, 0) || USUAL_SIZE_MIB}MiB` : 'unlimited',
    keep: rotation && String(Math.min(Math.max(backups?.value ?? 0, 0) || MOST_KEPT_LOGS, MOST_KEPT_LOGS)),
  });
}

function ownPath(path: string, { process, replica }: Instance): string {
  if (path.includes(REPLICA_NUMBER)) return path.replaceAll(REPLICA_NUMBER, String(replica));
  return (process.replicas?.value ?? 1) > 1 ? `${path}.${replica}` : path;
}
