import { StoreError } from '../../../src/lock/store.ts';

/** A `LockStore` in memory, whose claims can be stolen, and which can be `down` or `silent`. It logs every claim. */
export class MemoryStore {
  description = 'the simulated store';
  is = 'up';
  #claims = new Map();
  /** Who each owner is. Owners are random, so the log has a number in their place. */
  #owners = new Map();
  /** One count serves all keys, so that the token of a wrong key cannot pass for the right one. */
  #lastToken = 0;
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

  acquire(claim, terms, abort) {
    const { key, owner, value, type } = claim;
    const name = type === 'lock' ? value : key.replace(/-presence$/, '');
    if (!this.#owners.has(owner)) this.#owners.set(owner, { name, key, claim: type, owner: this.#owners.size + 1 });
    return this.#logged('acquire', owner, abort, () => {
      if ((this.#holder(key)?.owner ?? owner) !== owner) return undefined;
      this.#keep(claim, terms);
      return { token: ++this.#lastToken };
    });
  }

  /** Only the markers of schedules are made this way. */
  lock(claim, ttlSeconds, abort) {
    return this.#answer(abort, () => {
      this.#log.add('marker', { name: claim.key.split(':').at(-1), tick: Date.parse(claim.value) });
      return this.#keep(claim, { ttlSeconds });
    });
  }

  async renew(claim, terms, abort) {
    const renewed = await this.#logged('renew', claim.owner, abort, () => {
      const holder = this.#holder(claim.key);
      return holder?.owner === claim.owner && this.#keep(claim, terms);
    });
    return renewed ? 'renewed' : this.#holder(claim.key) ? 'not-owner' : 'not-found';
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

  #keep(claim, { ttlSeconds }) {
    this.#claims.set(claim.key, { claim, until: this.#clock.now() + ttlSeconds * 1000 });
    return true;
  }

  #holder(key) {
    const entry = this.#claims.get(key);
    return entry?.until > this.#clock.now() ? entry.claim : undefined;
  }

  async #logged(call, owner, abort, act) {
    const who = this.#owners.get(owner);
    const sentAt = this.#clock.now();
    const note = (outcome, token?) => {
      this.#log.add('claim', { ...who, call, outcome, token, sentAt, routine: outcome === who.outcome });
      who.outcome = outcome;
    };
    try {
      const won = await this.#answer(abort, act);
      note(won ? 'won' : 'refused', won?.token);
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
