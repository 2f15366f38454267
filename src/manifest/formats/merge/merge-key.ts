import { PROBE_KINDS } from '../../../util/probe-kinds.ts';
import { POLLING_KEYS } from '../../schema/probe.ts';
import { entriesOf, holdsMapping, itemsOf, listOf, mappingOf, type Value, type Written } from '../../source/written.ts';
import { implied } from './draft.ts';
import type { FileSet } from './file-set.ts';

type Entries = Map<string, Written>;

/** For each key that has a short form, the key of its mapping that the short form stands for. */
const SHORT_FOR = new Map([
  ['restart', 'on'],
  ['lock', 'key'],
  ['presence', 'key'],
  ['logFile', 'path'],
  ['logFile.stdout', 'path'],
  ['logFile.stderr', 'path'],
  ['envFile', 'path'],
  ['needs.*', 'until'],
  ['envCommands.*', 'run'],
  ['watch', 'paths'],
  ['schedule', 'cron'],
]);

const MAY_BE_EMPTY = ['env', 'ports'];
const STREAMS = ['stdout', 'stderr'];

/** Merges `patch` over one entry of a mapping. `path` leads to that entry from its node. */
export function mergeKey(entries: Entries, path: readonly string[], patch: Written, set: FileSet): void {
  const key = path.at(-1) as string;
  if (!set.isNull(patch)) entries.set(key, merged(entries.get(key), patch, path, set));
  else if (!entries.delete(key))
    set.warn(patch.place, `there is no ${path.join('.')} here to remove${set.suggest(key, entries.keys())}`);
}

function merged(base: Written | undefined, patch: Written, path: readonly string[], set: FileSet): Written {
  const key = path.join('.');
  if (patch.value === '' && MAY_BE_EMPTY.includes(key)) return base ?? patch;
  // Each of these is a list even if it has one item, and lists are replaced.
  if (!holdsMapping(patch) && (key === 'needs' || key === 'envFile')) return patch;
  if ((key === 'ready' || key === 'live') && Array.isArray(base?.value) && holdsMapping(patch)) {
    const probes = itemsOf(base);
    const isForEach = probes.length === 1 || !PROBE_KINDS.some((kind) => kind in patch.value);
    if (isForEach) {
      set.countValues(probes.length * sizeOf(patch.value), patch.place);
      const each = (probe: Written): Written => merged(probe, patch, path, set);
      return listOf(probes.map(each), patch.place);
    }
  }
  const changes = inFull(patch, path);
  const entries = (base && inFull(base, path)) ?? new Map<string, Written>();
  if (!changes || (!holdsMapping(patch) && !(base && holdsMapping(base)))) return patch;
  // A stream that is given a file of its own leaves the shared one to the other.
  const shared = key === 'logFile' && STREAMS.some((stream) => changes.has(stream)) && entries.get('path');
  if (shared) for (const stream of STREAMS) entries.set(stream, shared);
  for (const rival of rivalsOf(key, changes)) if (!changes.has(rival)) entries.delete(rival);
  for (const [name, change] of changes) mergeKey(entries, [...path, name], change, set);
  return mappingOf(entries, patch.place);
}

function sizeOf(value: Value): number {
  return typeof value === 'string' ? 1 : Object.values(value).reduce((sum, inner) => sum + 1 + sizeOf(inner), 1);
}

/** The entries of a mapping, or of the mapping that a short form stands for. */
export function inFull(written: Written, path: readonly string[]): Entries | undefined {
  const { value, place } = written;
  if (holdsMapping(written)) return entriesOf(written);
  const key = path.join('.');
  if (key === 'needs') {
    const names = typeof value === 'string' ? [written] : itemsOf(written);
    return new Map(names.map((name) => [String(name.value).trim(), implied('ready', name.place)]));
  }
  const interval = key === 'schedule' && typeof value === 'string' ? /^\s*@?every\b(.*)/s.exec(value)?.[1] : undefined;
  if (interval) return new Map([['every', implied(interval.trim(), place)]]);
  if (key === 'print') return new Map(STREAMS.map((stream) => [stream, written]));
  const short = SHORT_FOR.get(key) ?? (path.length === 2 ? SHORT_FOR.get(`${path[0]}.*`) : undefined);
  const mayBeList = short === 'paths' || short === 'run';
  return short && (typeof value === 'string' || mayBeList) ? new Map([[short, written]]) : undefined;
}

/** The keys of a mapping that cannot stay beside `changes`. */
function rivalsOf(key: string, changes: Entries): readonly string[] {
  if (key === 'schedule') return changes.has('every') ? ['cron', 'timezone'] : changes.has('cron') ? ['every'] : [];
  if (key === 'logFile') return changes.has('path') ? STREAMS : STREAMS.some((one) => changes.has(one)) ? ['path'] : [];
  if (key !== 'ready' && key !== 'live') return [];
  const kind = PROBE_KINDS.find((one) => changes.has(one));
  const timeouts = ['timeout', 'attemptTimeout'];
  return [
    ...(kind ? PROBE_KINDS : []),
    ...(kind && kind !== 'http' ? ['status', 'headers'] : []),
    ...(kind === 'log' || kind === 'uptime' ? POLLING_KEYS : []),
    // In a liveness probe these are two names for one setting.
    ...(key === 'live' && timeouts.some((name) => changes.has(name)) ? timeouts : []),
  ];
}
