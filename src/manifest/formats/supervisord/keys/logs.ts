import { normalize } from 'node:path';
import { MOST_KEPT_LOGS, type PrintMode, SMALLEST_LOG_SIZE } from '../../../schema/output.ts';
import type { Mapping, Written } from '../../../source/written.ts';
import { briefMappingAt, type Entries, mappingAt } from '../../spec-builder.ts';
import type { Settings } from '../settings.ts';
import { forSpec } from '../syntax/references.ts';
import * as values from '../syntax/values.ts';
import { pathFrom, withHome } from './paths.ts';

type Stream = 'stdout' | 'stderr';

interface Destination {
  readonly print: PrintMode;
  readonly file?: Written<Mapping>;
}

/** In a container, process 1 is the supervisor itself, or shares its output. */
const OWN_DESCRIPTOR = /^\/(?:dev\/(stdout|stderr)|(?:dev|proc\/(?:1|self))\/fd\/(\d+))$/;
const STREAMS: Readonly<Record<string, Stream>> = { stdout: 'stdout', stderr: 'stderr', 1: 'stdout', 2: 'stderr' };

/** The keys that say where a program's output goes. `cwd` is supervisord's own. */
export function readLogs(settings: Settings, cwd: string | undefined): Entries {
  const isMerged = settings.value('redirect_stderr', values.boolean);
  if (isMerged && !/^(|auto|none|off|\/dev\/.*|\/proc\/.*)$/i.test(settings.typed('stderr_logfile')))
    settings.warn('stderr_logfile', 'this is ignored with redirect_stderr, as under supervisord');
  const stdout = destinationOf(settings, 'stdout', cwd);
  const stderr = isMerged ? stdout : destinationOf(settings, 'stderr', cwd);
  const place = settings.place('stdout_logfile');
  const unlessDefault = ({ print }: Destination): string | false => print !== 'labelled' && print;
  return {
    mergeStreams: isMerged && settings.at('redirect_stderr', 'true'),
    print:
      stdout.print === stderr.print
        ? unlessDefault(stdout)
        : mappingAt(place, { stdout: unlessDefault(stdout), stderr: unlessDefault(stderr) }),
    logFile:
      stdout.file?.value.path === stderr.file?.value.path
        ? stdout.file
        : briefMappingAt(place, { stdout: stdout.file, stderr: stderr.file }),
  };
}

function destinationOf(settings: Settings, stream: Stream, cwd: string | undefined): Destination {
  const key = `${stream}_logfile`;
  const target = settings.text(key) ?? 'auto';
  const rotation = rotationOf(settings, key);
  const syslogKey = /^syslog$/i.test(target) ? key : `${stream}_syslog`;
  const toSyslog = syslogKey === key || settings.value(syslogKey, values.boolean);
  if (toSyslog) settings.warn(syslogKey, 'jann does not write to syslog, and prints these lines instead');
  if (settings.value(`${stream}_capture_maxbytes`, values.byteSize))
    settings.warn(`${stream}_capture_maxbytes`, 'jann has no events, so nothing is captured');
  if (settings.value(`${stream}_events_enabled`, values.boolean))
    settings.warn(`${stream}_events_enabled`, 'jann has no event listeners; `jann logs --follow` gives the lines');

  const print = toSyslog ? 'labelled' : 'none';
  if (/^(auto|syslog)$/i.test(target)) return { print: 'labelled' };
  if (/^(|none|off)$/i.test(target) || normalize(target) === '/dev/null') return { print };
  const [, name, number] = OWN_DESCRIPTOR.exec(normalize(target)) ?? [];
  const to = STREAMS[name ?? number ?? ''];
  if (to) return { print: to === stream ? 'raw' : `raw-${to}` };
  const whole = number ? `/dev/fd/${number}` : pathFrom(cwd, withHome(target, key, settings), key, settings);
  const path = settings.at(key, forSpec(whole));
  return { print, file: mappingAt(path.place, { path, ...rotation }) };
}

function rotationOf(settings: Settings, logKey: string): Entries {
  const [sizeKey, keepKey] = [`${logKey}_maxbytes`, `${logKey}_backups`];
  const maxSize = settings.written(sizeKey, (text) => {
    const bytes = Math.min(values.byteSize(text), Number.MAX_SAFE_INTEGER);
    if (bytes === 0) return 'unlimited';
    if (bytes < SMALLEST_LOG_SIZE) settings.warn(sizeKey, `this is raised to jann's least, ${SMALLEST_LOG_SIZE} bytes`);
    return formatSize(Math.max(bytes, SMALLEST_LOG_SIZE));
  });
  const keep = settings.written(keepKey, (text) => {
    const count = values.integer(text);
    if (count > MOST_KEPT_LOGS) settings.warn(keepKey, `jann keeps at most ${MOST_KEPT_LOGS} files`);
    return String(Math.max(0, Math.min(count, MOST_KEPT_LOGS)));
  });
  return { maxSize: maxSize ?? '50MiB', keep: maxSize?.value !== 'unlimited' && (keep ?? '10') };
}

function formatSize(bytes: number): string {
  const power = [3, 2, 1].find((power) => bytes % 1024 ** power === 0) ?? 0;
  return `${bytes / 1024 ** power}${['', 'KiB', 'MiB', 'GiB'][power]}`;
}
