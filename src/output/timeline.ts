import { formatDuration } from '../util/units.ts';
import { longestChain, type TimedMember } from './longest-chain.ts';
import { forest } from './status-table.ts';
import { formatTable, treeRows } from './tree.ts';

const WIDTH = 40;

/** A bar for each member's start-up, with the chain that took longest drawn solid. `rootKind` is how the top ones ran. */
export function formatTimeline(given: readonly TimedMember[], rootKind: string, now: number): string {
  const all = given.filter(({ schedule }) => !schedule);
  const endOf = ({ firstReadyAt }: TimedMember): number => firstReadyAt ?? now;
  const started = all.filter(({ firstStartedAt }) => firstStartedAt !== null);
  if (started.length === 0) return 'nothing has started yet\n';
  const top = started.filter(({ parent }) => parent === null);
  const began = Math.min(...top.map(({ firstStartedAt }) => firstStartedAt ?? now));
  const total = Math.max(...top.map(endOf)) - began;
  // What was submitted or scaled up afterwards is no part of start-up.
  const members = all.filter(({ firstStartedAt }) => (firstStartedAt ?? 0) <= began + total);

  const chain = new Set(longestChain(members, rootKind, now));
  const took = (member: TimedMember): string =>
    formatDuration(endOf(member) - (member.firstStartedAt ?? 0)) + (member.firstReadyAt === null ? ' so far' : '');
  const column = (time: number): number => Math.min(Math.round(((time - began) / Math.max(total, 1)) * WIDTH), WIDTH);

  const trees = forest(members, (member) => {
    if (member.firstStartedAt === null) return ['', 'not started'];
    const from = Math.min(column(member.firstStartedAt), WIDTH - 1);
    return [
      ' '.repeat(from) + (chain.has(member) ? '█' : '░').repeat(Math.max(column(endOf(member)) - from, 1)),
      took(member),
    ];
  });
  const scale = `0${formatDuration(total).padStart(WIDTH - 1)}`;
  const longest = [...chain].map((member) => `${member.name} (${took(member)})`).join(' → ');
  return `${formatTable([['', scale], ...trees.flatMap((tree) => treeRows(tree))])}${longest && `\nthe longest chain: ${longest}\n`}`;
}
