import { Budget } from './budget.ts';
import { LOCK_TOKEN, type Variables } from './interpolate.ts';

type Assignments = ReadonlyMap<string, string>;

/**
 * The sources of variables, from the lowest precedence to the highest. `outerFiles` are the env files that an including
 * manifest names, and `own` is what jann sets for one command.
 */
const PRECEDENCE = ['outerFiles', 'dotenv', 'files', 'caller', 'ports', 'own', 'env'] as const;
export type LayerName = (typeof PRECEDENCE)[number];

/** In a layer, later assignments override earlier ones. */
type Layers = Readonly<Partial<Record<LayerName, readonly Assignments[]>>>;

/** The directory of an included manifest, and the variables that were handed down to it. */
interface Inclusion {
  readonly directory: string;
  readonly around: Scope;
}

const MOST_MAPS = 64;

/** The variables that one node sees. It shares those of the nodes around it, so making one copies none. */
export class Scope implements Variables {
  /** Shared by all scopes that derive from this one. */
  readonly budget: Budget;
  readonly isUnderLock: boolean;
  readonly #layers: Layers;
  readonly #inclusion: Inclusion | undefined;
  #inOrder: readonly Assignments[] | undefined;

  constructor(layers: Layers, budget = new Budget(), isUnderLock = false, inclusion?: Inclusion) {
    this.#inclusion = inclusion;
    this.isUnderLock = isUnderLock;
    this.#layers = layers;
    this.budget = budget;
  }

  get(name: string): string | undefined {
    return this.#sourceOf(name)?.get(name);
  }

  /** The directory of the included manifest that sets a variable, if one does. */
  directoryOf(name: string): string | undefined {
    if (!this.#inclusion) return undefined;
    const { directory, around } = this.#inclusion;
    return this.#sourceOf(name) === around.#sourceOf(name) ? around.directoryOf(name) : directory;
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
    const layers = { ...this.#layers, [layer]: [...this.#shortened(earlier), added] };
    return new Scope(layers, this.budget, this.isUnderLock, this.#inclusion);
  }

  /** The variables that the manifest in `directory` is handed by the one that includes it: all but those of `.env`. */
  forIncludedFile(directory: string): Scope {
    const { outerFiles = [], files = [] } = this.#layers;
    const layers = { ...this.#layers, outerFiles: this.#shortened([...outerFiles, ...files]), dotenv: [], files: [] };
    const around = new Scope(layers, this.budget, this.isUnderLock, this.#inclusion);
    return new Scope(layers, this.budget, this.isUnderLock, { directory, around });
  }

  /** The same variables without a fencing token, since any that is set already would pass for the lock's own. */
  underLock(): Scope {
    return new Scope(this.#layers, this.budget, true, this.#inclusion);
  }

  /** The same variables, for a reading of a spec that has a budget of its own. */
  withNewBudget(): Scope {
    return new Scope(this.#layers, new Budget(), this.isUnderLock, this.#inclusion);
  }

  environment(): Record<string, string> {
    return this.#merged(this.#assignments);
  }

  /** The variables that one layer sets, without the first `skipped` maps that were put in it. */
  layer(name: LayerName, skipped = 0): Record<string, string> {
    return this.#merged((this.#layers[name] ?? []).slice(skipped));
  }

  #sourceOf(name: string): Assignments | undefined {
    return this.#assignments.findLast((assignments) => assignments.has(name));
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
