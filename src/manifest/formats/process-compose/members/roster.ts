import { LIMITS, TOO_MANY_MEMBERS } from '../../../limits.ts';
import type { Place } from '../../../source/written.ts';
import { keyOf } from '../notes.ts';
import type { Setting } from '../project/fields.ts';
import type { Process } from '../project/keys.ts';
import { hasPlaceholder } from '../text/placeholders.ts';
import type { Context } from './context.ts';

/** A process, with the names that it has in the tree. */
export interface Listed {
  readonly process: Process;
  readonly place: Place;
  /** Its name in the file. */
  readonly key: string;
  /** The name of its member, or of the group of its replicas. */
  readonly name: string;
  /** Its members that run a command: one, or one for each replica. */
  readonly members: readonly string[];
  readonly isDisabled: boolean;
}

/** What a name in `depends_on` stands for. */
export interface Target {
  readonly listed: Listed;
  readonly members: readonly string[];
}

/** For a replica's number, and for one that makes a name unique. */
const ROOM_FOR_NUMBERS = 12;

/** Gives every process and replica a name that jann can have, and finds them by process-compose's names. */
export class Roster {
  readonly all: Listed[] = [];
  readonly targets: Map<string, Target> = new Map();
  readonly #context: Context;
  readonly #taken = new Set(['jann']);
  readonly #nextNumber = new Map<string, number>();

  constructor(processes: ReadonlyMap<string, Setting<Process>>, context: Context) {
    this.#context = context;
    // A name that is fine as it is must not be given to another process.
    const kept = new Set([...processes.keys()].filter((key) => key !== 'jann' && sanitized(key) === key));
    for (const key of kept) this.#taken.add(key);
    const needed = new Set([...processes.values()].flatMap(({ value }) => [...(value.depends_on?.value.keys() ?? [])]));
    const disabled = context.forConversion ? [] : (context.variables.own('PC_DISABLED_PROCESSES')?.split(',') ?? []);
    let count = 0;
    for (const [key, { value: process, place: valuePlace, key: typedKey }] of processes) {
      const place = keyOf(valuePlace);
      const replicas = Math.max(process.replicas?.value ?? 1, 1);
      count += replicas;
      if (count > LIMITS.members) context.notes.refuse(process.replicas?.place ?? place, TOO_MANY_MEMBERS);
      const name = kept.has(key) ? key : this.unique(hasPlaceholder(key) ? typedKey : key);
      if (name !== key)
        context.notes.warn(place, `jann cannot have the name "${typedKey}", so this process is "${name}"`);
      const width = String(replicas).length;
      const suffixes =
        replicas > 1 ? Array.from({ length: replicas }, (_, at) => `-${String(at).padStart(width, '0')}`) : [];
      const isSet = this.#canBeSet(process) && !suffixes.some((suffix) => needed.has(key + suffix));
      const members =
        isSet || replicas === 1 ? [name] : suffixes.map((suffix) => this.#replicaName(name, suffix, place));
      const isDisabled =
        Boolean((process.is_disabled ?? process.disabled)?.value || process.mcp) || disabled.includes(key);
      const listed = { process, place, key, name, members, isDisabled };
      this.all.push(listed);
      this.targets.set(key, { listed, members });
      for (const [at, suffix] of isSet ? [] : suffixes.entries())
        if (!processes.has(key + suffix))
          this.targets.set(key + suffix, { listed, members: members.slice(at, at + 1) });
    }
  }

  /** A name like `wanted` that nothing has yet. */
  unique(wanted: string): string {
    const base = sanitized(wanted);
    let name = base;
    while (this.#taken.has(name)) {
      const number = this.#nextNumber.get(base) ?? 2;
      this.#nextNumber.set(base, number + 1);
      name = `${base.slice(0, LIMITS.nameLength - ROOM_FOR_NUMBERS)}-${number}`;
    }
    this.#taken.add(name);
    return name;
  }

  #replicaName(name: string, suffix: string, place: Place): string {
    const given = this.unique(name.slice(0, LIMITS.nameLength - suffix.length) + suffix);
    if (given !== name + suffix)
      this.#context.notes.warn(place, `jann cannot have the name "${name}${suffix}", so this replica is "${given}"`);
    return given;
  }

  /** Whether jann's own `replicas`, which counts from 1, would run the same. */
  #canBeSet({ log_location, schedule }: Process): boolean {
    const context = this.#context;
    return context.forConversion && !log_location && !schedule && !context.mentions('PC_REPLICA_NUM');
  }
}

function sanitized(name: string): string {
  const fit = name.replace(/[^\p{L}\p{N}_.:-]+/gu, '-').replace(/^[.:-]+/, '');
  const trimmed = fit === name ? fit : fit.replace(/-$/, '');
  return [...trimmed].slice(0, LIMITS.nameLength).join('') || 'process';
}
