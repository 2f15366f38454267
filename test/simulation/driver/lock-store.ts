import { StoreError } from '../../../src/lock/store.ts';

/** A `LockStore` in memory, whose claims can be stolen, and which can be `down` or `silent`. It logs every claim. */
export class MemoryStore {
  description = 'the simulated store';
  is = 'up';
  #claims = new Map();
  /** Who each owner is. Owners are random, so the log has a number in their place. */
  #owners = new Map();
  #clock;
  #log;

  constructor(clock, log) {
    this.#clock = clock;
    this.#log = log;
  }

  steal(key) {
    this.#claims.set(key, { claim: { key, owner: 'a rival', value: '', type: 'lock' }, until: Infinity });
  }

  free(key) {
    if (this.#holder(key)?.owner === 'a rival') this.#claims.delete(key);
  }

  lock(claim, ttlSeconds, abort) {
    const { key, owner, value, type } = claim;
    const name = type === 'lock' ? value : key.replace(/-presence$/, '');
    if (!this.#owners.has(owner)) this.#owners.set(owner, { name, claim: type, owner: this.#owners.size + 1 });
    return this.#logged('lock', owner, abort, () => {
      if ((this.#holder(key)?.owner ?? owner) !== owner) return false;
      this.#claims.set(key, { claim, until: this.#clock.now() + ttlSeconds * 1000 });
      return true;
    });
  }

  release(key, owner, abort) {
    this.#log.add('claim', { ...this.#owners.get(owner), call: 'release' });
    return this.#answer(abort, () => {
      const holder = this.#holder(key);
      if (holder?.owner !== owner) return holder ? 'not-owner' : 'not-found';
      this.#claims.delete(key);
      return 'released';
    });
  }

  fetch(key, abort) {
    return this.#answer(abort, () => this.#holder(key));
  }

  async close() {}

  #holder(key) {
    const entry = this.#claims.get(key);
    return entry?.until > this.#clock.now() ? entry.claim : undefined;
  }

  async #logged(call, owner, abort, act) {
    const who = this.#owners.get(owner);
    const sentAt = this.#clock.now();
    const note = (outcome) => {
      this.#log.add('claim', { ...who, call, outcome, sentAt, routine: outcome === who.outcome });
      who.outcome = outcome;
    };
    try {
      const won = await this.#answer(abort, act);
      note(won ? 'won' : 'refused');
      return won;
    } catch (error) {
      note('error');
      throw error;
    }
  }

  async #answer(abort, act) {
    if (this.is === 'up') return act();
    if (this.is === 'silent') await new Promise((resolve) => abort.addEventListener('abort', resolve));
    throw new StoreError(`cannot reach ${this.description}`, false);
  }
}
