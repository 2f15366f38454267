import { type Row, sharedSecondsOf } from './lock-table.ts';
import type { LatestWin } from './token-table.ts';

// What a row and the win that made it say about the holders that may be running under it. Times are in seconds.

/** The longest lease that its holders have stated. Any other claim's lease is its row's TTL, which a renewal may change. */
export function statedLease(row: Row, win: LatestWin | undefined): number | undefined {
  if (win?.kind !== 'renewed' && win?.kind !== 'finished') return undefined;
  return Math.max(win.leaseSeconds, sharedSecondsOf(row));
}

/** For how long after the row's last write a holder may be running, or 0 if none is. */
export function runningLease(row: Row, win: LatestWin | undefined): number {
  if (win?.kind === 'once') return 0;
  const lease = statedLease(row, win) ?? row.ttlMs / 1000;
  return (row.provenAge ?? 0) >= lease * 1000 ? 0 : lease;
}

/** Undefined if the holder has not said, or if only the wall clock says that its lease is over. */
export function isRenewing(row: Row, win: LatestWin | undefined): boolean | undefined {
  if (!win || win.kind === 'unknown') return undefined;
  const lease = runningLease(row, win);
  if (lease === 0) return false;
  return age(row) < lease ? true : undefined;
}

/** Whether the claim is shared, and one of its holders has written it within their lease. */
export function isInSharedUse(row: Row): boolean {
  return age(row) < sharedSecondsOf(row);
}

/** The TTL to write in place of `asked`, so that neither a `lease` nor the rest of a hold is cut short. */
export function coveringTtl(row: Row, asked: number, lease: number): number {
  return Math.max(asked, lease, Math.ceil(row.ttlMs / 1000 - age(row)));
}

function age(row: Row): number {
  return Math.max(row.provenAge ?? row.wallAge ?? 0, 0) / 1000;
}
