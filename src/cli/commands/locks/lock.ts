import { acquire } from '../../../lock/acquire.ts';
import { type ClaimEvent, ClaimSession } from '../../../lock/claim-session.ts';
import { CALL_TIMEOUT_MS, type Claim, type LockStore, withinTime } from '../../../lock/store.ts';
import { narrateClaim } from '../../../output/narrate.ts';
import { printable } from '../../../output/text.ts';
import { formatTable } from '../../../output/tree.ts';
import { CliError } from '../../errors.ts';
import { print, printJson, say } from '../../print.ts';
import { type ClaimFlags, claimOf, withStore } from '../../target/open-store.ts';

interface Flags extends ClaimFlags {
  readonly json?: boolean;
}

export async function claim(key: string, flags: Flags): Promise<number> {
  const type = flags.presence ? 'presence' : 'lock';
  const onEvent = ({ type: change, ...details }: ClaimEvent): void => {
    void say(...narrateClaim({ type: 'claim', claim: type, key, change, ...details }).map(({ text }) => text));
  };
  const options = { ...claimOf(key, flags), wait: flags.wait ?? 0, onEvent };
  const { owner } = await withStore(flags, async (store) => {
    const session = new ClaimSession(store, type, options);
    await acquire(session, new AbortController().signal);
    return session;
  });
  await (flags.json ? printJson({ key, owner, value: flags.value ?? '', type }) : print(`${owner}\n`));
  return 0;
}

export async function release(key: string, flags: Flags & { owner: string }): Promise<number> {
  const outcome = await ask(flags, async (store, abort) =>
    flags.presence && (await store.fetch(key, abort))?.type !== 'presence'
      ? 'not-found'
      : store.release(key, flags.owner, abort),
  );
  if (flags.json) await printJson({ key, outcome });
  if (outcome === 'released') return 0;
  throw new CliError(
    outcome === 'not-owner' ? `cannot release "${key}": another owner holds it` : nobodyHolds(key, flags),
    1,
  );
}

export async function get(key: string, flags: Flags): Promise<number> {
  const fetched = await ask(flags, (store, abort) => store.fetch(key, abort));
  const found = flags.presence && fetched?.type !== 'presence' ? undefined : fetched;
  if (flags.json) await printJson(found ?? null);
  if (!found) throw new CliError(nobodyHolds(key, flags), 1);
  if (!flags.json) await printClaims([found]);
  return 0;
}

export async function list(flags: Flags): Promise<number> {
  const claims = await ask(flags, (store, abort) => store.fetchAll(flags.presence ? 'presence' : 'lock', abort));
  claims.sort((a, b) => (a.key < b.key ? -1 : 1));
  await (flags.json ? printJson(claims) : printClaims(claims));
  return 0;
}

function ask<T>(flags: Flags, call: (store: LockStore, abort: AbortSignal) => Promise<T>): Promise<T> {
  return withStore(flags, (store) => withinTime(store, CALL_TIMEOUT_MS, (abort) => call(store, abort)));
}

function nobodyHolds(key: string, { presence }: Flags): string {
  return `nobody holds "${key}"${presence ? ' as a presence' : ''}`;
}

function printClaims(claims: readonly Claim[]): Promise<void> {
  const rows = claims.map(({ key, type, owner, value }) => [key, type, owner, value].map(printable));
  return print(formatTable([['KEY', 'TYPE', 'OWNER', 'VALUE'], ...rows]));
}
