import type { ProcessInfo } from '../tree/process-table.ts';

export interface PsRow extends Omit<ProcessInfo, 'session'> {
  readonly residentBytes: number;
}

/** The arguments that make Apple's ps, or that of procps, list every process. Only procps has the signal masks. */
export function listingArguments(withMasks: boolean): string[] {
  const masks = withMasks ? ['sigignore', 'sigcatch'] : [];
  const columns = ['pid', 'ppid', 'pgid', 'state', 'rss', 'time', ...masks, 'lstart', 'ucomm'];
  return ['-A', '-ww', ...columns.flatMap((column) => ['-o', `${column}=`])];
}

const ROW =
  /^ *(\d+) +(\d+) +(\d+) +(\S+) +(\d+) +([\d:.-]+) +(?:([\da-f]+) +([\da-f]+) +)?\w{3} (\w{3} +\d+ [\d:]{8} \d{4}) *(.*)$/;

/** Reads such a listing, made in the C locale and in UTC. */
export function parseListing(text: string): PsRow[] {
  return text.split('\n').flatMap((line) => {
    const match = ROW.exec(line);
    if (!match) return [];
    const [, pid, parent, group, state = '', kibibytes, time = '', ignored = '0', caught = '0', start, name = ''] =
      match;
    return {
      pid: Number(pid),
      name: name.trimEnd(),
      parent: Number(parent),
      group: Number(group),
      startTime: Date.parse(`${start} UTC`) / 1000,
      zombie: state.startsWith('Z'),
      running: state.startsWith('R'),
      ignoredSignals: Number.parseInt(ignored.slice(-8), 16),
      caughtSignals: Number.parseInt(caught.slice(-8), 16),
      cpuSeconds: secondsIn(time),
      residentBytes: Number(kibibytes) * 1024,
    };
  });
}

/** Apple writes MINUTES:SS.cc, and procps [DAYS-]HH:MM:SS. */
function secondsIn(time: string): number {
  const [seconds = 0, minutes = 0, hours = 0, days = 0] = time.split(/[-:]/).map(Number).reverse();
  return seconds + 60 * (minutes + 60 * (hours + 24 * days));
}
