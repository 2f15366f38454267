import type { ClaimEvent, ClaimOptions } from '../../lock/claim-session.ts';
import type { StoreOptions } from '../../lock/open-store.ts';
import type { LockStore } from '../../lock/store.ts';
import type { ManifestNode } from '../../manifest/manifest.ts';
import type { ClaimSettings } from '../../manifest/schema/claim.ts';
import type { QueueSettings } from '../../manifest/schema/queue.ts';
import type { WorkQueue } from '../../queue/queue.ts';
import type { Runner } from '../../runner/runner.ts';
import type { ClaimChange } from '../events.ts';

export type StoreOpener = (url: string | undefined, options: StoreOptions) => Promise<LockStore>;

export type QueueOpener = (url: string, options: StoreOptions) => Promise<WorkQueue>;

const loadAndOpenQueue: QueueOpener = async (url, options) =>
  (await import('../../queue/open.ts')).openQueue(url, options);

const loadAndOpen: StoreOpener = async (url, options) =>
  (await import('../../lock/open-store.ts')).openStore(url, options);

/** Imported once: even the import of a module that is loaded already may take turns of the event loop. */
let lockRunners: Promise<typeof import('../../lock/runners.ts')> | undefined;

/** The lock stores of one run. Nodes that name the same one share its connections. With no claim, none of it loads. */
export class Stores {
  readonly #opened = new Map<string, Promise<LockStore>>();
  readonly #openStore: StoreOpener;
  readonly #openQueue: QueueOpener;
  readonly #warn: (message: string) => void;

  constructor(
    warn: (message: string) => void,
    openStore: StoreOpener = loadAndOpen,
    openQueue: QueueOpener = loadAndOpenQueue,
  ) {
    this.#openQueue = openQueue;
    this.#warn = warn;
    this.#openStore = openStore;
  }

  open({ store, certs }: Pick<ClaimSettings, 'store' | 'certs'>): Promise<LockStore> {
    const id = JSON.stringify([store, certs]);
    const opening = this.#opened.get(id) ?? this.#openStore(store, { certs, onWarning: this.#warn });
    this.#opened.set(id, opening);
    opening.catch(() => this.#opened.delete(id));
    return opening;
  }

  /** Each pool has connections of its own, and closes them. */
  openQueue({ store, certs }: QueueSettings): Promise<WorkQueue> {
    return this.#openQueue(store, { certs, onWarning: this.#warn });
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.#opened.values()].map(async (opening) => (await opening).close()));
  }
}

/** A presence's value that is kept up to date. */
export type Advertisement = Required<Pick<ClaimOptions, 'value' | 'watchValue'>>;

/** Makes `runner` wait for the node's lock and then its presence, and hold them while it runs. */
export function withClaims(
  runner: Runner,
  node: Pick<ManifestNode, 'lock' | 'presence'>,
  stores: Stores,
  emit: (event: ClaimChange) => void,
  advertisement?: Advertisement,
): Runner {
  const claiming = (claim: 'lock' | 'presence', inner: Runner): Runner => {
    const settings = node[claim];
    if (!settings) return inner;
    const onEvent = ({ type, ...details }: ClaimEvent): void =>
      emit({ type: 'claim', claim, key: settings.key, change: type, ...details });
    return async (...run) => {
      lockRunners ??= import('../../lock/runners.ts');
      const [runners, store] = await Promise.all([lockRunners, stores.open(settings)]);
      await runners[claim](store, { ...settings, ...(claim === 'presence' && advertisement), onEvent }, inner)(...run);
    };
  };
  return claiming('lock', claiming('presence', runner));
}
