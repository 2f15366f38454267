import { LIMITS } from '../limits.ts';
import type { Context } from '../manifest.ts';
import { about } from '../schema/issues.ts';
import type { Mapping } from '../source/document.ts';
import { ManifestError, type Problem } from '../source/problem.ts';
import type { NodeReader, Origin } from './node-reader.ts';
import type { PortRequest, Ports } from './ports.ts';

/** A node as written, and where in the tree it stands. */
export interface Site {
  readonly raw: Mapping;
  readonly reader: NodeReader;
  readonly outer: Context;
  readonly level: number;
  /** What the group around it has, which is its default. */
  readonly essential: boolean;
  /** Set for a direct member of a dynamic group: what that group can hold, where it is a known size. */
  readonly pool: { readonly memory?: number | 'auto'; readonly disk?: number | 'auto' } | undefined;
  readonly isIgnored: (key: string) => boolean;
}

/** What one walk over a document has found so far. It goes on after a problem, so that all are found at once. */
export class Walk {
  readonly origin: Origin;
  readonly ports: Ports;
  readonly problems: Problem[] = [];
  readonly portRequests: PortRequest[] = [];
  /** After a task, a missing folder may be one that the task makes. */
  afterTask = false;
  /** The replica sets that a dynamic group has split into jobs, with the names of those. */
  readonly splitSets = new Map<string, readonly string[]>();
  readonly #nameLines = new Map<string, () => number | undefined>();
  #members = 0;
  #keyboardHolder: string | undefined;

  constructor(origin: Origin, ports: Ports) {
    this.origin = origin;
    this.ports = ports;
  }

  takeName(name: string, reader: NodeReader): void {
    const firstLine = this.#nameLines.get(name);
    if (firstLine) reader.report(about(['name'], `"${name}" is already the name of the member on line ${firstLine()}`));
    else this.#nameLines.set(name, () => reader.problem(about(['name'], '')).line);
  }

  takeKeyboard(name: string, reader: NodeReader): void {
    this.#keyboardHolder ??= name;
    if (this.#keyboardHolder !== name)
      reader.report(about(['stdin'], `only one member can have it, and "${this.#keyboardHolder}" does`));
  }

  count(members: number, reader: NodeReader): void {
    this.#members += members;
    if (this.#members > LIMITS.members) refuse(reader, `there are more members than the limit of ${LIMITS.members}`);
  }
}

/** Gives up the whole walk, for a problem past which it would cost too much. */
export function refuse(reader: NodeReader, message: string): never {
  throw new ManifestError([reader.problem(about([], message))]);
}
