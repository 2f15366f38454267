import { Graph } from '../manifest/graph.ts';
import { type LinkedMember, treeOf } from './member-graph.ts';

export interface TimedMember extends LinkedMember {
  /** When it first started, and was first ready, in milliseconds since the epoch. */
  readonly firstStartedAt: number | null;
  readonly firstReadyAt: number | null;
  /** A task with a schedule is no part of start-up. */
  readonly schedule?: object | null;
}

/**
 * The commands that held up start-up, in the order in which they ran. It goes back from the one that was ready last,
 * each time to the one that was ready last among those that it waited for. `rootKind` is how the top members ran.
 */
export function longestChain(members: readonly TimedMember[], rootKind: string, now: number): TimedMember[] {
  const started = members.filter(({ firstStartedAt }) => firstStartedAt !== null);
  const byName = new Map(started.map((member) => [member.name, member]));
  const membersOf = new Map<string | null, TimedMember[]>([
    [null, []],
    ...started.map(({ name }): [string, TimedMember[]] => [name, []]),
  ]);
  for (const member of started) membersOf.get(member.parent)?.push(member);
  const graph = new Graph(treeOf(started, rootKind));

  const endOf = ({ firstReadyAt }: TimedMember): number => firstReadyAt ?? now;
  /** Of two that were ready in the same millisecond, the later in the list wins. */
  const latest = (commands: readonly TimedMember[]): TimedMember | undefined =>
    commands.toSorted((a, b) => endOf(a) - endOf(b)).at(-1);
  /** The command that a member's readiness waited for last: the member itself, or one within it. */
  const lastIn = (member: TimedMember): TimedMember[] => {
    if (member.kind === 'run' || member.kind === 'task') return [member];
    const waitedFor = membersOf.get(member.name)?.filter((inner) => endOf(inner) <= endOf(member)) ?? [];
    const last = latest(waitedFor.flatMap(lastIn));
    return last ? [last] : [];
  };
  /** The commands that `member` and the groups around it waited for, the outermost group's first. */
  const awaitedBy = (member: TimedMember | undefined, startedAt: number): TimedMember[] => {
    if (!member) return [];
    const own: TimedMember[] = [];
    for (const { name, ordered } of graph.startsAfter(member.name)) {
      const other = byName.get(name);
      // One that was ready only afterwards was dormant, or was needed only until it had started.
      const [last] = other ? lastIn(other).filter((command) => endOf(command) <= startedAt) : [];
      if (last) own.push(last);
      if (last && ordered) break;
    }
    return [...awaitedBy(byName.get(member.parent ?? ''), startedAt), ...own];
  };

  const chain = new Set<TimedMember>();
  let command = latest(membersOf.get(null)?.flatMap(lastIn) ?? []);
  while (command && !chain.has(command)) {
    chain.add(command);
    command = latest(awaitedBy(command, command.firstStartedAt ?? now));
  }
  return [...chain].reverse();
}
