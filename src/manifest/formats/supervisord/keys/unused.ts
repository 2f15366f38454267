import { inWords } from '../../../../util/parse.ts';
import { didYouMean } from '../../../../util/suggest.ts';
import type { Position } from '../report.ts';
import type { Reading } from '../settings.ts';
import { type Section, type Sections, textOf } from '../syntax/ini.ts';

const words = (text: string): string[] => text.split(/\s+/);
const STREAM_KEYS = words('logfile logfile_maxbytes logfile_backups capture_maxbytes events_enabled syslog');

/** By the part of a header up to its colon. */
const KEYS: Readonly<Record<string, readonly string[]>> = {
  supervisord: words(`environment directory user umask nodaemon silent logfile logfile_maxbytes logfile_backups loglevel
    pidfile identifier childlogdir nocleanup strip_ansi minfds minprocs`),
  'group:': ['programs', 'priority'],
  'program:': [
    ...words(`command process_name numprocs numprocs_start priority autostart autorestart startsecs startretries
      exitcodes stopsignal stopwaitsecs stopasgroup killasgroup user umask directory environment redirect_stderr serverurl`),
    ...['stdout', 'stderr'].flatMap((stream) => STREAM_KEYS.map((key) => `${stream}_${key}`)),
  ],
};
const ALL_KEYS = Object.values(KEYS).flat();
const SERVER_SECTION = /^((unix|inet)_http_server|supervisorctl$|rpcinterface:|ctlplugin:)/;
const OWN_FILE_KEYS = ['logfile', 'pidfile', 'childlogdir'];
const REPORTED_ELSEWHERE = ['eventlistener:', 'fcgi-program:'];

/** Warns of all that supervisord ignores too, and once of what concerns only supervisord itself. */
export function warnOfUnused(sections: Sections, reading: Reading): void {
  const own: [string, Position][] = [];
  for (const section of sections.values()) {
    const { header, entries } = section;
    const kind = header.replace(/:.*/, ':');
    if (SERVER_SECTION.test(header)) own.push([`[${kind.replace(':', '')}]`, section]);
    else if (header === 'DEFAULT') checkKeys(section, ALL_KEYS, reading);
    else if (Object.hasOwn(KEYS, kind)) checkKeys(section, KEYS[kind] ?? [], reading);
    else if (!REPORTED_ELSEWHERE.includes(kind)) {
      const hint = reading.budget.maySuggest() ? didYouMean(kind, [...Object.keys(KEYS), 'include']) : '';
      reading.report.warn(section, `the section [${header}] is ignored, as under supervisord${hint}`);
    }
    for (const key of header === 'supervisord' ? OWN_FILE_KEYS : []) {
      const entry = entries.get(key);
      if (entry && !/^\/(dev|proc)\//.test(textOf(entry))) own.push([key, entry]);
    }
  }
  const names = inWords([...new Set(own.map(([name]) => name))], 'and');
  if (own[0]) reading.report.warn(own[0][1], `jann has its own control socket and log, and does not use ${names}`);
}

function checkKeys({ entries }: Section, known: readonly string[], { report, budget }: Reading): void {
  for (const [key, entry] of entries) {
    if (!known.includes(key)) {
      const hint = budget.maySuggest() ? didYouMean(key, known) : '';
      report.warn(entry, `the key "${key}" is ignored, as under supervisord${hint}`);
    }
    for (const { text, offset } of entry.lines.slice(1)) {
      const swallowed = /^(\w+)\s*=/.exec(text)?.[1] ?? '';
      if (known.includes(swallowed) || /^\[(program|group):/.test(text))
        report.warn({ source: entry.source, offset }, `this line is indented, so it is part of the value of "${key}"`);
    }
  }
}
