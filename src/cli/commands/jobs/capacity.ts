import { CALL_TIMEOUT_MS, withinTime } from '../../../lock/store.ts';
import { printable } from '../../../output/text.ts';
import { formatTable } from '../../../output/tree.ts';
import { readHost } from '../../../queue/hosts.ts';
import {
  DEFAULT_CHUNK,
  type Figures,
  readAdvertisement,
  type Summary,
  summarize,
} from '../../../supervisor/pools/capacity.ts';
import { formatSize } from '../../../util/units.ts';
import { CliError } from '../../errors.ts';
import { print, printJson, say } from '../../print.ts';
import { connectTo } from '../../target/connect.ts';
import { withStore } from '../../target/open-store.ts';
import type { Backlog } from './shared/backlog.ts';
import { chosenStore, type PoolFlags } from './store-flag.ts';

interface CapacityFlags extends PoolFlags {
  readonly json?: boolean;
  readonly chunk?: number;
  /** A percentage. */
  readonly minHeadroom?: number;
  readonly minChunks?: number;
}

type Report = Summary & { readonly queues?: readonly Backlog[] };

const BAR_WIDTH = 20;

export async function capacity(flags: CapacityFlags): Promise<number> {
  const store = chosenStore(flags);
  const summary: Report = await (store === undefined ? fromInstance(flags) : fromStore(store, flags));
  await (flags.json ? printJson(summary) : print(formatSummary(summary) + formatQueues(summary)));
  const shortfalls = shortfallsOf(summary, flags);
  await say(...shortfalls);
  return shortfalls.length > 0 ? 1 : 0;
}

async function fromInstance(flags: CapacityFlags): Promise<Summary> {
  const summary = await (await connectTo(flags)).call('GET /capacity', { chunk: flags.chunk });
  if (summary.hosts.length === 0) throw new CliError('the tree has no dynamic group');
  return summary;
}

async function fromStore(url: string, flags: CapacityFlags): Promise<Report> {
  const presences = await withStore(flags, (store) =>
    withinTime(store, CALL_TIMEOUT_MS, (abort) => store.fetchAll('presence', abort)),
  );
  // A pool with both a queue and a presence here is shown once, under the key that the user chose.
  const sessionsKnownByName = new Set(
    presences.flatMap(({ key, value }) => [readHost(value)?.session].filter((session) => session !== key)),
  );
  const pools = presences
    .filter(({ key }) => !sessionsKnownByName.has(key))
    .flatMap((presence) => readAdvertisement(presence) ?? []);
  const summary = summarize(
    pools.sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true })),
    flags.chunk ?? DEFAULT_CHUNK,
  );
  const queues = await (await import('./shared/backlog.ts')).backlogsAt(url, flags);
  return { ...summary, queued: queues.reduce((sum, { waiting }) => sum + waiting, summary.queued), queues };
}

function formatQueues({ queues = [] }: Report): string {
  const lines = queues.map(({ name, hosts, waiting, unplaceable }) => {
    const stuck = unplaceable > 0 ? `, of which no live host could take ${unplaceable}` : '';
    return `queue ${printable(name)}: ${hosts} host${hosts === 1 ? '' : 's'}, ${waiting} waiting${stuck}\n`;
  });
  return lines.join('');
}

function shortfallsOf(
  { headroom, freeChunks, chunk }: Summary,
  { minHeadroom = 0, minChunks = 0 }: CapacityFlags,
): string[] {
  const chunks = freeChunks.memory ?? freeChunks.disk ?? 0;
  return [
    ...(headroom < minHeadroom / 100 ? [`the headroom is ${percent(headroom)}, less than ${minHeadroom}%`] : []),
    ...(chunks < minChunks ? [`there are ${chunks} free chunks of ${formatSize(chunk)}, fewer than ${minChunks}`] : []),
  ];
}

function formatSummary(summary: Summary): string {
  const { hosts, chunk, freeChunks, headroom, fullest, queued } = summary;
  if (hosts.length === 0) return 'no host has published its capacity\n';
  const dimensions = (['memory', 'disk', 'slots'] as const).filter((dimension) => summary[dimension].total !== null);
  const rowsOf = (name: string, of: Summary | Summary['hosts'][number]): string[][] =>
    dimensions.map((dimension, index) => {
      const figures = of[dimension];
      const format = (amount: number | null): string =>
        amount === null ? '-' : dimension === 'slots' ? String(amount) : formatSize(amount);
      const amounts = [figures.allocated, figures.remaining, figures.total, figures.used].map(format);
      return [
        index === 0 ? name : '',
        dimension,
        bar(figures),
        ...amounts,
        dimension === 'slots' ? '' : String(of.freeChunks[dimension] ?? '-'),
      ];
    });
  const table = formatTable([
    ['NAME', '', '', 'ALLOCATED', 'REMAINING', 'TOTAL', 'USED', 'CHUNKS'],
    ...hosts.flatMap((host) => rowsOf(printable(host.name) + (host.open ? '' : ' (closed)'), host)),
    ...(hosts.length > 1 ? rowsOf('total', summary) : []),
  ]);
  const chunks = (['memory', 'disk'] as const).flatMap((kind) =>
    freeChunks[kind] === null ? [] : [`${freeChunks[kind]} of ${kind}`],
  );
  const lines = [
    `headroom: ${percent(headroom)}${chunks.length > 0 ? `; free ${formatSize(chunk)} chunks: ${chunks.join(', ')}` : ''}`,
    ...(queued > 0 ? [`waiting: ${queued} job${queued === 1 ? '' : 's'}`] : []),
    ...(fullest && hosts.length > 1
      ? [`if ${printable(fullest.name)} were lost, the rest could ${fullest.couldBeLost ? '' : 'not '}take its load`]
      : []),
    'allocated means reserved, which nothing enforces; used is measured',
  ];
  return `${table}\n${lines.join('\n')}\n`;
}

function bar({ total, allocated }: Figures): string {
  if (!total) return '';
  const filled = Math.min(Math.round((allocated / total) * BAR_WIDTH), BAR_WIDTH);
  return '█'.repeat(filled) + '░'.repeat(BAR_WIDTH - filled);
}

function percent(share: number): string {
  return `${Math.floor(share * 1000) / 10}%`;
}
