import * as z from 'zod/mini';
import type { Capacity, Dimension } from '../../group/ledger.ts';
import type { QueueHost } from '../../queue/hosts.ts';
import { fromJson } from '../../util/json.ts';

const amount = z.int().check(z.nonnegative());
const usage = z.object({ total: z.nullable(amount), allocated: amount, remaining: z.nullable(amount), used: amount });
const report = z.object({
  name: z.string(),
  host: z.string(),
  open: z.boolean(),
  queued: amount,
  /** Names the file system of its directory, so that pools of one host do not count one disk twice. */
  fileSystem: z.optional(z.string()),
  memory: usage,
  disk: usage,
  slots: usage,
});

/** `total` and `remaining` are null where the group has no limit. `used` is measured, and the rest is reserved. */
export type Figures = z.output<typeof usage>;
/** The capacity of one dynamic group. */
export type PoolReport = z.output<typeof report>;

/** How many more jobs of one size fit. Null where no group has a limit. */
export type FreeChunks = Record<'memory' | 'disk', number | null>;

export interface Summary extends Record<Dimension, Figures> {
  readonly hosts: readonly (PoolReport & { readonly freeChunks: FreeChunks })[];
  /** How many jobs wait for room. */
  readonly queued: number;
  readonly chunk: number;
  readonly freeChunks: FreeChunks;
  /** The share that is not reserved, of the scarcest of memory and disk, or else of the slots. */
  readonly headroom: number;
  /** The host with the most reserved, and whether the others have room for that much. */
  readonly fullest: { readonly name: string; readonly couldBeLost: boolean } | null;
}

export const DEFAULT_CHUNK: number = 4 * 1024 ** 3;
/** Marks a presence's value as ours, and says which form it has. */
const ADVERTISEMENT = { jannCapacity: 1 } as const;

export function poolReport(
  about: Omit<PoolReport, Dimension>,
  capacity: Capacity,
  used: Record<Dimension, number>,
): PoolReport {
  const figures = (dimension: Dimension): Figures => {
    const { total, allocated, remaining } = capacity[dimension];
    const limited = Number.isFinite(total);
    return { total: limited ? total : null, allocated, remaining: limited ? remaining : null, used: used[dimension] };
  };
  return { ...about, memory: figures('memory'), disk: figures('disk'), slots: figures('slots') };
}

/** `worker` is for a pool that takes jobs from a shared queue. */
export function advertise(pool: PoolReport, worker?: QueueHost): string {
  return JSON.stringify({ ...ADVERTISEMENT, ...pool, worker });
}

/** The capacity in a presence, named by its key, or nothing if the presence is somebody else's. */
export function readAdvertisement({ key, value }: { key: string; value: string }): PoolReport | undefined {
  const data = fromJson(value);
  const isOurs = z.object({ jannCapacity: z.literal(ADVERTISEMENT.jannCapacity) }).safeParse(data).success;
  const pool = isOurs ? report.safeParse(data).data : undefined;
  return pool && { ...pool, name: key };
}

export function summarize(pools: readonly PoolReport[], chunk: number): Summary {
  const hosts = pools.map((pool) => ({
    ...pool,
    freeChunks: { memory: chunksOf(pool, 'memory', chunk), disk: chunksOf(pool, 'disk', chunk) },
  }));
  const totals = { memory: addUp(pools, 'memory'), disk: addUp(pools, 'disk'), slots: addUp(pools, 'slots') };
  const limited = (['memory', 'disk'] as const).filter((dimension) => totals[dimension].total);
  const scarce: readonly Dimension[] = limited.length > 0 ? limited : ['slots'];

  // A closed group's room is of no use to anybody.
  const room = (dimension: Dimension, besides?: PoolReport): number =>
    sum(pools.map((pool) => (pool.open && pool !== besides ? pool[dimension].remaining : 0))) ?? 0;
  const [main = 'slots'] = scarce;
  const fullest = pools.toSorted((a, b) => b[main].allocated - a[main].allocated)[0];
  const couldBeLost = (lost: PoolReport): boolean =>
    [...scarce, 'slots' as const].every((dimension) => room(dimension, lost) >= lost[dimension].allocated);
  return {
    hosts,
    ...totals,
    queued: sum(pools.map(({ queued }) => queued)) ?? 0,
    chunk,
    freeChunks: {
      memory: sum(hosts.map(({ freeChunks }) => freeChunks.memory)),
      disk: sum(hosts.map(({ freeChunks }) => freeChunks.disk)),
    },
    headroom: Math.min(...scarce.map((dimension) => room(dimension) / (totals[dimension].total || 1))),
    fullest: fullest ? { name: fullest.name, couldBeLost: couldBeLost(fullest) } : null,
  };
}

/** A job cannot span two hosts, needs a slot, and does not pass those that are queued. */
function chunksOf(pool: PoolReport, dimension: 'memory' | 'disk', chunk: number): number | null {
  const { remaining } = pool[dimension];
  if (remaining === null) return null;
  return pool.open && pool.queued === 0 ? Math.min(Math.floor(remaining / chunk), pool.slots.remaining ?? Infinity) : 0;
}

/** If some groups have a limit, only those count, so that the figures still add up. */
function addUp(pools: readonly PoolReport[], dimension: Dimension): Figures {
  const limited = pools.filter((pool) => pool[dimension].total !== null);
  const counted = limited.length > 0 ? limited : pools;
  const disks = new Map(counted.map((pool) => [pool.fileSystem ? `${pool.fileSystem} ${pool.host}` : pool, pool]));
  const of = (field: keyof Figures, among = counted): number | null => sum(among.map((pool) => pool[dimension][field]));
  const used = of('used', dimension === 'disk' ? [...disks.values()] : counted) ?? 0;
  return { total: of('total'), allocated: of('allocated') ?? 0, remaining: of('remaining'), used };
}

function sum(values: readonly (number | null)[]): number | null {
  return values.reduce((total, value) => (value === null ? total : (total ?? 0) + value), null);
}
