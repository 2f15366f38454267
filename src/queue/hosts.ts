import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import * as z from 'zod/mini';
import { CALL_TIMEOUT_MS, type LockStore, withinTime } from '../lock/store.ts';
import { fromJson } from '../util/json.ts';
import type { Lane } from './format.ts';

/*
 * A pool that takes work from a queue holds a presence in the same database. That is its session: the lease of its
 * shared jobs, and what others know of it. The session's key is `HOSTNAME:PID:POOL:RANDOM.N`, and a token is `KEY#N`.
 */

const amount = z.int().check(z.nonnegative());
const amounts = z.object({ memory: amount, disk: amount, slots: amount });
const worker = z.object({
  session: z.string(),
  queue: z.string(),
  /** Whether it takes jobs now. */
  open: z.boolean(),
  allow: z.optional(z.array(z.string())),
  /** `UNLIMITED` where the pool has no limit. */
  total: amounts,
  /** What the pool's own members and local jobs have reserved. */
  local: amounts,
});
const advertisement = z.object({ worker });

export type Amounts = z.output<typeof amounts>;
/** The `worker` in the value of a pool's presence. */
export type QueueHost = z.output<typeof worker>;

export const UNLIMITED: number = Number.MAX_SAFE_INTEGER;

export function readHost(value: string): QueueHost | undefined {
  return advertisement.safeParse(fromJson(value)).data?.worker;
}

/** The hosts of all queues whose sessions have not expired. */
export async function liveHosts(store: LockStore): Promise<QueueHost[]> {
  const presences = await withinTime(store, CALL_TIMEOUT_MS, (abort) => store.fetchAll('presence', abort));
  return presences.flatMap(({ key, value }) => {
    const host = readHost(value);
    return host?.session === key ? [host] : [];
  });
}

/** Programs are compared as they are written, so that no path can pass for a name on the PATH. */
export function allows({ allow }: Pick<QueueHost, 'allow'>, program: string): boolean {
  return allow?.includes(program) ?? true;
}

/** Whether the host would take a job of this lane if it had no other. */
export function couldRun(host: QueueHost, { queue, memory, disk, program }: Lane): boolean {
  const { open, total } = host;
  return open && host.queue === queue && memory <= total.memory && disk <= total.disk && allows(host, program);
}

/** What the keys of the sessions of one run of a pool begin with. */
export function newSessionPrefix(pool: string): string {
  return `${hostname().replaceAll(':', '-').slice(0, 100)}:${process.pid}:${pool}:${randomBytes(4).toString('hex')}.`;
}

export function sessionOf(token: string): string {
  return token.replace(/#\d+$/, '');
}

/** `HOSTNAME:PID`. */
export function hostOf(token: string): string {
  return token.split(':', 2).join(':');
}
