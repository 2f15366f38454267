import { Budget } from './budget.ts';
import { LOCK_TOKEN, type Variables } from './interpolate.ts';

type Assignments = ReadonlyMap<string, string>;

/** The sources of variables, from the lowest precedence to the highest. `own` is what jann sets for one command. */
const PRECEDENCE = ['files', 'caller', 'ports', 'own', 'env'] as const;
export type LayerName = (typeof PRECEDENCE)[number];

/** In a layer, later assignments override earlier ones. */
type Layers = Readonly<Partial<Record<LayerName, readonly Assignments[]>>>;

const MOST_MAPS = 64;

/** The variables that one node sees. It shares those of the nodes around it, so making one copies none. */
export class Scope implements Variables {
  /** Shared by all scopes that derive from this one. */
  readonly budget: Budget;
  readonly isUnderLock: boolean;
  readonly #layers: Layers;
  #inOrder: readonly Assignments[] | undefined;

  constructor(layers: Layers, budget = new Budget(), isUnderLock = false) {
    this.isUnderLock = isUnderLock;
    this.#layers = layers;
    this.budget = budget;
  }

  get(name: string): string | undefined {
    return this.#assignments.findLast((assignments) => assignments.has(name))?.get(name);
  }

  *names(): Iterable<string> {
    for (const assignments of this.#assignments) yield* assignments.keys();
  }

  /** A new scope with an empty map on top of one layer, and that map, for the caller to add variables to. */
  extend(layer: LayerName): [Scope, Map<string, string>] {
    const added = new Map<string, string>();
    return [this.with(layer, added), added];
  }

  with(layer: LayerName, added: Assignments): Scope {
    const earlier = this.#layers[layer] ?? [];
    return new Scope({ ...this.#layers, [layer]: [...this.#shortened(earlier), added] }, this.budget, this.isUnderLock);
  }

  /** The same variables without a fencing token, since any that is set already would pass for the lock's own. */
  underLock(): Scope {
    return new Scope(this.#layers, this.budget, true);
  }

  /** The same variables, for a reading of a spec that has a budget of its own. */
  withNewBudget(): Scope {
    return new Scope(this.#layers, new Budget(), this.isUnderLock);
  }

  environment(): Record<string, string> {
    return this.#merged(this.#assignments);
  }

  /** The variables that one layer sets, without the first `skipped` maps that were put in it. */
  layer(name: LayerName, skipped = 0): Record<string, string> {
    return this.#merged((this.#layers[name] ?? []).slice(skipped));
  }

  #merged(maps: readonly Assignments[]): Record<string, string> {
    const merged = Object.fromEntries(maps.flatMap((assignments) => [...assignments]));
    if (this.isUnderLock) delete merged[LOCK_TOKEN];
    return merged;
  }

  /** A lookup goes through every map of a layer, so a long list of env files is merged into one map. */
  #shortened(layer: readonly Assignments[]): readonly Assignments[] {
    if (layer.length < MOST_MAPS) return layer;
    this.budget.spend(layer.reduce((sum, { size }) => sum + size, 0));
    return [new Map(layer.flatMap((assignments) => [...assignments]))];
  }

  get #assignments(): readonly Assignments[] {
    this.#inOrder ??= PRECEDENCE.flatMap((layer) => this.#layers[layer] ?? []);
    return this.#inOrder;
  }
}

export function callerScope(env: Readonly<Record<string, string | undefined>>): Scope {
  return new Scope({
    caller: [new Map(Object.entries(env).filter((entry): entry is [string, string] => entry[1] !== undefined))],
  });
}
