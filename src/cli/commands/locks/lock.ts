import { acquire } from '../../../lock/acquire.ts';
import { type ClaimEvent, ClaimSession } from '../../../lock/claim-session.ts';
import {
  CALL_TIMEOUT_MS,
  type Claim,
  type ClaimDetails,
  isRevoked,
  type LockStore,
  withinTime,
} from '../../../lock/store.ts';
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
    const session = new ClaimSession(store, type, options, 'once');
    await acquire(session, new AbortController().signal);
    return session;
  });
  await (flags.json ? printJson({ key, owner, value: flags.value ?? '', type }) : print(`${owner}\n`));
  return 0;
}

const NOT_RELEASED = {
  'not-owner': 'another owner holds it',
  renewing: 'a running jann is renewing it, or was within its TTL; stop that jann and let the TTL pass, or use --force',
  stopping: 'it was revoked, and expires once its holder must have stopped',
  unsupported:
    'this server cannot keep others out while the holder stops; stop the holder, and release it without --force',
} as const;

export async function release(key: string, flags: Flags & { owner: string; force?: boolean }): Promise<number> {
  const { owner, force } = flags;
  let mayHaveHolder = false;
  const outcome = await ask(flags, async (store, abort) => {
    const found = await inspect(store, key, flags, abort);
    mayHaveHolder = found?.type === 'lock' && found.renewing === undefined;
    if (!found && flags.presence) return 'not-found';
    if (found && found.owner !== owner) return 'not-owner';
    if (isRevoked({ owner })) return found ? 'stopping' : 'not-found';
    if (found?.renewing && !force) return 'renewing';
    // A claim that only seems to have expired may have a running holder too.
    if (force && found?.renewing !== false) return (await store.revoke?.(key, owner, abort)) ?? 'unsupported';
    return store.release(key, owner, abort);
  });
  if (flags.json) await printJson({ key, outcome });
  if (outcome === 'revoked') await say(`revoked "${printable(key)}"; it is free once its holder must have stopped`);
  if (outcome === 'released' && mayHaveHolder)
    await say(
      `released "${printable(key)}", but the store cannot tell whether its holder has stopped; if not, stop it now`,
    );
  if (outcome === 'released' || outcome === 'revoked') return 0;
  throw new CliError(
    outcome === 'not-found' ? nobodyHolds(key, flags) : `cannot release "${printable(key)}": ${NOT_RELEASED[outcome]}`,
    1,
  );
}

export async function get(key: string, flags: Flags): Promise<number> {
  const found = await ask(flags, (store, abort) => inspect(store, key, flags, abort));
  if (flags.json) await printJson(found ? toJson(found) : null);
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

async function inspect(
  store: LockStore,
  key: string,
  flags: Flags,
  abort: AbortSignal,
): Promise<ClaimDetails | undefined> {
  const found = await (store.inspect ? store.inspect(key, abort) : store.fetch(key, abort));
  return flags.presence && found?.type !== 'presence' ? undefined : found;
}

function toJson({ key, owner, value, type, token }: ClaimDetails): object {
  return { key, owner, value, type, token: token ?? null };
}

function nobodyHolds(key: string, { presence }: Flags): string {
  return `nobody holds "${printable(key)}"${presence ? ' as a presence' : ''}`;
}

function printClaims(claims: readonly Claim[]): Promise<void> {
  const rows = claims.map(({ key, type, owner, value }) => [key, type, owner, value].map(printable));
  return print(formatTable([['KEY', 'TYPE', 'OWNER', 'VALUE'], ...rows]));
}
