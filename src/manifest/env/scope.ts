import type { Variables } from './interpolate.ts';

type Layer = ReadonlyMap<string, string>;

/** The sources of variables, from the lowest precedence to the highest. `own` is what jann sets for one command. */
const PRECEDENCE = ['files', 'caller', 'ports', 'own', 'env'] as const;
export type LayerName = (typeof PRECEDENCE)[number];

/** The variables that one node sees. Nodes share the layers that they do not change. */
export class Scope implements Variables {
  readonly #layers: Readonly<Partial<Record<LayerName, Layer>>>;

  constructor(layers: Partial<Record<LayerName, Layer>>) {
    this.#layers = layers;
  }

  get(name: string): string | undefined {
    return PRECEDENCE.reduce<string | undefined>((lower, layer) => this.#layers[layer]?.get(name) ?? lower, undefined);
  }

  names(): string[] {
    return Object.keys(this.environment());
  }

  /** A new scope with a copy of one layer, and that copy, for the caller to add variables to. */
  extend(layer: LayerName): [Scope, Map<string, string>] {
    const copy = new Map(this.#layers[layer]);
    return [this.with(layer, copy), copy];
  }

  with(layer: LayerName, variables: Layer): Scope {
    return new Scope({ ...this.#layers, [layer]: variables });
  }

  environment(): Record<string, string> {
    return Object.fromEntries(PRECEDENCE.flatMap((layer) => [...(this.#layers[layer] ?? [])]));
  }
}

export function callerScope(env: Readonly<Record<string, string | undefined>>): Scope {
  return new Scope({
    caller: new Map(Object.entries(env).filter((entry): entry is [string, string] => entry[1] !== undefined)),
  });
}
