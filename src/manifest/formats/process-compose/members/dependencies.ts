import { didYouMean } from '../../../../util/suggest.ts';
import { LIMITS } from '../../../limits.ts';
import type { Need } from '../../../manifest.ts';
import type { Place, Written } from '../../../source/written.ts';
import { briefListAt, briefMappingAt, type Entry, mappingAt } from '../../spec-builder.ts';
import { keyOf } from '../notes.ts';
import type { Context } from './context.ts';
import { canBeProbed } from './probes.ts';
import type { Listed, Roster, Target } from './roster.ts';
import { isScheduled } from './triggers.ts';

const UNTIL = {
  process_started: 'started',
  process_healthy: 'ready',
  process_log_ready: 'was-ready',
  process_completed_successfully: 'succeeded',
  process_completed: 'ended',
} as const;

interface Edge extends Target {
  readonly until: Need['until'];
  readonly place: Place;
}

/** Turns every `depends_on` into `needs`. */
export class Dependencies {
  /** Tasks that fail at once, each in place of a probe that is waited for and does not exist. */
  readonly standIns: Map<Listed, { name: string; member: Written }> = new Map();
  readonly #context: Context;
  readonly #roster: Roster;
  readonly #edges = new Map<Listed, Edge[]>();
  readonly #awaited = new Set<Listed>();
  /** The processes whose restart is passed on to their dependants. */
  readonly #cascading: Set<Listed>;

  constructor(roster: Roster, context: Context) {
    this.#context = context;
    this.#roster = roster;
    const dependants = new Map<Listed, Listed[]>(roster.all.map((listed) => [listed, []]));
    let count = 0;
    for (const listed of roster.all) {
      const edges = this.#edgesOf(listed);
      this.#edges.set(listed, edges);
      for (const edge of edges) {
        dependants.get(edge.listed)?.push(listed);
        if (edge.until === 'ended' || edge.until === 'succeeded') this.#awaited.add(edge.listed);
        count += edge.members.length * listed.members.length;
        if (count > LIMITS.needs)
          context.notes.refuse(edge.place, `there are more dependencies than the limit of ${LIMITS.needs}`);
      }
    }
    this.#cascading = new Set(roster.all.filter(({ process }) => process.watch?.value.cascade?.value));
    for (const listed of this.#cascading)
      for (const dependant of dependants.get(listed) ?? []) this.#cascading.add(dependant);
  }

  /** Whether another process waits for it to complete. */
  isAwaited(listed: Listed): boolean {
    return this.#awaited.has(listed);
  }

  needsOf(listed: Listed, isTask: (other: Listed) => boolean): Entry {
    // An entry for one replica wins over the entry for all.
    const edges = (this.#edges.get(listed) ?? []).toSorted((a, b) => b.members.length - a.members.length);
    const needs = new Map<string, Written>();
    for (const { listed: other, members, until, place } of edges) {
      const cascades = this.#cascading.has(other) && !isScheduled(listed.process);
      const meansReady =
        until === 'succeeded' ? isTask(other) : until === 'was-ready' && (cascades || this.#context.forConversion);
      const word = meansReady ? 'ready' : until;
      const need = cascades ? mappingAt(place, { until: word, restart: 'true' }) : { value: word, place };
      for (const name of members) needs.set(name, need);
    }
    const place = listed.process.depends_on?.place ?? listed.place;
    if ([...needs.values()].some(({ value }) => value !== 'ready'))
      return briefMappingAt(place, Object.fromEntries(needs));
    return briefListAt(
      place,
      [...needs].map(([value, need]) => ({ value, place: need.place })),
    );
  }

  #edgesOf(own: Listed): Edge[] {
    const { notes, forConversion, selectsMembers } = this.#context;
    const { targets } = this.#roster;
    return [...(own.process.depends_on?.value ?? [])].flatMap(([name, dependency]): Edge[] => {
      const [target, place, shown] = [targets.get(name), keyOf(dependency.place), `"${dependency.key}"`];
      if (!target) {
        const hint = notes.budget.maySuggest() ? didYouMean(name, targets.keys()) : '';
        notes.error(place, `depends_on: there is no process ${shown}${hint}`);
        return [];
      }
      const { process, isDisabled } = target.listed;
      const condition = dependency.value.condition?.value ?? 'process_completed';
      if (condition === 'process_log_ready' && !process.ready_log_line)
        notes.error(place, `depends_on: ${shown} has no "ready_log_line"`);
      if (isDisabled && !own.isDisabled) {
        const outcome = selectsMembers ? 'it starts if a named process needs it' : 'it is not waited for';
        notes.lapse(place, `depends_on: ${shown} is disabled`, outcome);
        if (!selectsMembers) return [];
      }
      if (process.is_foreground?.value || isScheduled(process)) {
        notes.warn(place, `depends_on: ${shown} does not start with the rest; it is not waited for`);
        return [];
      }
      const edge = { ...target, until: UNTIL[condition], place };
      if (condition !== 'process_healthy' || canBeProbed(process.readiness_probe)) return [edge];
      const message = `depends_on: ${shown} has no "readiness_probe"`;
      const outcome = forConversion
        ? 'it counts as ready without one'
        : 'as under process-compose, this process never starts';
      if (process.liveness_probe || process.readiness_probe) notes.warn(place, `${message}; ${outcome}`);
      else notes.lapse(place, message, outcome);
      return [forConversion ? edge : { ...edge, members: [this.#standInFor(target.listed)] }];
    });
  }

  #standInFor(listed: Listed): string {
    const known = this.standIns.get(listed);
    if (known) return known.name;
    const name = this.#roster.unique(`${listed.name}:no-probe`);
    this.standIns.set(listed, { name, member: mappingAt(listed.place, { name, task: 'false' }) });
    return name;
  }
}
