import { type handleUnaryCall, status } from '@grpc/grpc-js';
import type { SqlStore } from '../sql/sql-store.ts';
import { CALL_TIMEOUT_MS, EmptyFieldError, InvalidClaimError, withinTime } from '../store.ts';
import { type Extras, type Intent, readIntent, writeExtras } from './metadata.ts';
import {
  type Calls,
  COLLISION,
  INVALID_TYPE,
  NOT_FOUND,
  type Refusal,
  type Resource,
  STORE_UNAVAILABLE,
  toClaim,
  toResource,
  typeOf,
} from './protocol.ts';

const NO_RESOURCE: Resource = { key: '', owner: '', value: '', type: '', typeCode: 0 };

/** Past this, calls are refused as if the store were down, and clients try again. A cancelled call counts until it ends. */
const MOST_CALLS_IN_FLIGHT = 16_384;

type Answer<Name extends keyof Calls> = { reply: Calls[Name][1]; extras?: Extras } | Refusal;
type Answers = {
  [Name in keyof Calls]: (
    request: Calls[Name][0],
    abort: AbortSignal,
    intent: Intent | undefined,
  ) => Promise<Answer<Name>>;
};

function answerTo(outcome: 'renewed' | 'released' | 'revoked' | 'not-found' | 'not-owner'): Answer<'Lock' | 'Release'> {
  return outcome === 'not-owner' ? COLLISION : outcome === 'not-found' ? NOT_FOUND : { reply: {} };
}

function answers(store: SqlStore): Answers {
  return {
    async Lock({ resource, ttlInSeconds: ttlSeconds }, abort, intent) {
      const asked = resource ?? NO_RESOURCE;
      if (!typeOf(asked) && (asked.type !== '' || asked.typeCode !== 0)) return INVALID_TYPE;
      const claim = toClaim(asked);
      if (intent?.method === 'renew')
        return answerTo(await store.renew(claim, { ttlSeconds, leaseSeconds: intent.leaseSeconds }, abort));
      const win = await (intent?.method === 'acquire'
        ? store.acquire(claim, { ttlSeconds, leaseSeconds: intent.leaseSeconds }, abort)
        : store.claimOrRenew(claim, ttlSeconds, intent ? 'once' : 'unknown', abort));
      return win ? { reply: {}, extras: win } : COLLISION;
    },
    async Release({ resource }, abort, intent) {
      const { key, owner } = resource ?? NO_RESOURCE;
      return answerTo(await store[intent?.method === 'revoke' ? 'revoke' : 'release'](key, owner, abort));
    },
    async Fetch({ key }, abort) {
      const claim = key === '' ? undefined : await store.inspect(key, abort);
      return claim ? { reply: { resource: toResource(claim) }, extras: claim } : NOT_FOUND;
    },
    async FetchAll(request, abort) {
      const type = typeOf(request);
      return type ? { reply: { resources: (await store.fetchAll(type, abort)).map(toResource) } } : INVALID_TYPE;
    },
  };
}

function toRefusal(error: unknown): Refusal {
  // What went wrong with the database is for the server's log, not for its clients.
  if (!(error instanceof InvalidClaimError)) return STORE_UNAVAILABLE;
  // A bad TTL or an empty field gets the bare code. For any other problem, the code is followed by an explanation.
  const bare = error.field === 'ttl' || error instanceof EmptyFieldError;
  return { code: status.INVALID_ARGUMENT, details: `invalid-${error.field}${bare ? '' : `: ${error.message}`}` };
}

/** The four calls of the locket service on `store`. `onCall` is told who makes each, and `onAnswer` how it went. */
export function locketHandlers(
  store: SqlStore,
  onAnswer: (call: keyof Calls, code: status) => void,
  onCall: (peer: string) => void = () => {},
): { [Name in keyof Calls]: handleUnaryCall<Calls[Name][0], object> } {
  const all = answers(store);
  let inFlight = 0;
  const handler =
    <Name extends keyof Calls>(name: Name): handleUnaryCall<Calls[Name][0], object> =>
    async (call, respond) => {
      onCall(call.getPeer());
      const answer =
        ++inFlight > MOST_CALLS_IN_FLIGHT
          ? STORE_UNAVAILABLE
          : await withinTime(store, CALL_TIMEOUT_MS, (abort) =>
              all[name](call.request, abort, readIntent(call.metadata)),
            ).catch(toRefusal);
      inFlight--;
      onAnswer(name, 'reply' in answer ? status.OK : answer.code);
      call.sendMetadata(writeExtras('reply' in answer ? answer.extras : undefined));
      if ('reply' in answer) respond(null, answer.reply);
      else respond({ ...answer });
    };
  return { Lock: handler('Lock'), Release: handler('Release'), Fetch: handler('Fetch'), FetchAll: handler('FetchAll') };
}
