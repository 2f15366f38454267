import { join } from 'node:path';
import { offsetsOf } from '../../../../util/time-zone.ts';
import { at, briefListAt, briefMappingAt, type Entry } from '../../spec-builder.ts';
import { keyOf } from '../notes.ts';
import type { Setting } from '../project/fields.ts';
import type { Process } from '../project/keys.ts';
import { hasPlaceholder } from '../text/placeholders.ts';
import type { Instance } from './context.ts';
import { fromCwd } from './environment.ts';

/** What process-compose does not watch, less what jann leaves out anyway. */
const USUALLY_IGNORED =
  '{.hg,.svn,.idea,.vscode,vendor,target,dist,build,bin,.venv,venv,.mypy_cache,.pytest_cache,.next,.nuxt,.terraform,' +
  '.gradle,.direnv,result,*.log,*.log.gz,*.tmp}';
const USUAL_DEBOUNCE = '300ms';

export function isScheduled({ schedule }: Process): boolean {
  return (schedule?.value.cron ?? schedule?.value.interval) !== undefined;
}

export function scheduleOf({ process, notes, quoting }: Instance): Entry {
  const { schedule } = process;
  if (!schedule) return undefined;
  const { cron, interval, timezone, run_on_start, max_concurrent } = schedule.value;
  if (!isScheduled(process)) {
    notes.warn(keyOf(schedule.place), 'schedule: this has neither "cron" nor "interval", so it is ignored');
    return undefined;
  }
  if (cron && interval) notes.warn(interval.place, 'interval: this is ignored, since there is a "cron"');
  if (max_concurrent && max_concurrent.value > 1)
    notes.warn(max_concurrent.place, 'max_concurrent: jann skips a run that falls due during the last one');
  const [, ownZone, expression = ''] = /^\s*(?:(?:CRON_)?TZ=(\S+)\s+)?(.*)$/s.exec(cron?.value ?? '') ?? [];
  const period = cron ? /^@every\s+(.*)/.exec(expression)?.[1] : interval?.value;
  const zone = cron && ownZone ? at(cron, ownZone) : timezone;
  // The schema's own message would quote the zone, which may have come from a variable.
  if (zone && period === undefined && !hasPlaceholder(zone.value) && !isZone(zone.value))
    notes.refuse(zone.place, 'timezone: expected a name such as Europe/Berlin or UTC');
  const where = cron ?? interval ?? schedule;
  return briefMappingAt(
    schedule.place,
    {
      cron: period === undefined && quoting.plain(at(where, expression)),
      every: period !== undefined && quoting.plain(at(where, period)),
      timezone: period === undefined && zone && zone.value !== 'Local' && quoting.plain(zone),
      runOnStart: run_on_start?.value && 'true',
    },
    'cron',
  );
}

function isZone(timeZone: string): boolean {
  try {
    if (timeZone !== 'Local') offsetsOf(timeZone);
    return true;
  } catch {
    return false;
  }
}

export function watchOf(instance: Instance): Entry {
  const { process, notes, quoting, forConversion } = instance;
  const { watch } = process;
  if (!watch) return undefined;
  const roots = (watch.value.paths?.value ?? []).flatMap(({ value: { path, include, exclude }, place }) => {
    if (!path) notes.lapse(place, 'watch: this has no "path"', 'it is skipped');
    return path ? [{ path: at(path, fromCwd(path.value, instance)), include, exclude }] : [];
  });
  if (roots.length === 0 || isScheduled(process)) {
    const why = roots.length === 0 ? 'there is no path to watch' : 'this does not go with "schedule"';
    notes.lapse(keyOf(watch.place), `watch: ${why}`, 'it is ignored');
    return undefined;
  }
  // A pattern with no slash is matched against names at any depth.
  const below = (root: string, { value, place }: Pick<Setting<string>, 'value' | 'place'>): Entry =>
    quoting.plain({ value: join(root, value.includes('/') ? '' : '**', value), place });
  const usual = watch.value.disable_default_excludes?.value ? [] : [at(watch, USUALLY_IGNORED)];
  const paths = roots.flatMap(({ path, include }) =>
    include?.value.length ? include.value.map((pattern) => below(path.value, pattern)) : quoting.plain(path),
  );
  const ignore = roots.flatMap(({ path, exclude }) =>
    [...(exclude?.value ?? []), ...usual].map((pattern) => below(path.value, pattern)),
  );
  const { debounce } = watch.value;
  return briefMappingAt(
    watch.place,
    {
      paths: briefListAt(watch.place, paths),
      ignore: briefListAt(watch.place, ignore),
      debounce: debounce ? quoting.plain(debounce) : !forConversion && USUAL_DEBOUNCE,
    },
    'paths',
  );
}
