import { CALL_TIMEOUT_MS, StoreError, withinTime } from '../../lock/store.ts';
import type { ClaimSettings } from '../../manifest/schema/claim.ts';
import { formatInstant } from '../../util/time-zone.ts';
import type { Stores } from '../node/claims.ts';

/** Every host writes as this owner, so that each may replace what another has written. */
const OWNER = '(schedule)';
const TTL_SECONDS = 7 * 86_400;
const LONGEST_KEY = 255;

/** A claim beside a lock, whose value is the latest tick of one task that any host has begun. */
export class Marker {
  readonly key: string;
  readonly #lock: ClaimSettings;
  readonly #stores: Stores;

  constructor(lock: ClaimSettings, task: string, stores: Stores) {
    const key = `${lock.key}:schedule:${task}`;
    this.key = key.length > LONGEST_KEY ? `schedule:${sha256(key)}` : key;
    this.#lock = lock;
    this.#stores = stores;
  }

  async read(cancel: AbortSignal): Promise<number | undefined> {
    const store = await this.#stores.open(this.#lock);
    const claim = await withinTime(store, CALL_TIMEOUT_MS, (abort) => store.fetch(this.key, abort), cancel);
    const tick = claim?.owner === OWNER ? Date.parse(claim.value) : Number.NaN;
    return Number.isNaN(tick) ? undefined : tick;
  }

  /** Call it only while holding the lock. */
  async write(tick: number, cancel: AbortSignal): Promise<void> {
    const store = await this.#stores.open(this.#lock);
    const claim = { key: this.key, owner: OWNER, value: formatInstant(tick), type: 'lock' } as const;
    if (await withinTime(store, CALL_TIMEOUT_MS, (abort) => store.lock(claim, TTL_SECONDS, abort), cancel)) return;
    throw new StoreError(`cannot note its run under the key "${this.key}": another owner holds that`, false);
  }
}

/** node:crypto is slow to load, so it is not imported. */
function sha256(text: string): string {
  return process.getBuiltinModule('node:crypto').createHash('sha256').update(text).digest('hex');
}
