import { type handleUnaryCall, status } from '@grpc/grpc-js';
import { CALL_TIMEOUT_MS, EmptyFieldError, InvalidClaimError, type LockStore, withinTime } from '../store.ts';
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

type Answers = {
  [Name in keyof Calls]: (request: Calls[Name][0], abort: AbortSignal) => Promise<{ reply: Calls[Name][1] } | Refusal>;
};

function answers(store: LockStore): Answers {
  return {
    async Lock({ resource, ttlInSeconds }, abort) {
      const asked = resource ?? NO_RESOURCE;
      if (!typeOf(asked) && (asked.type !== '' || asked.typeCode !== 0)) return INVALID_TYPE;
      return (await store.lock(toClaim(asked), ttlInSeconds, abort)) ? { reply: {} } : COLLISION;
    },
    async Release({ resource }, abort) {
      const { key, owner } = resource ?? NO_RESOURCE;
      const outcome = await store.release(key, owner, abort);
      return outcome === 'released' ? { reply: {} } : outcome === 'not-owner' ? COLLISION : NOT_FOUND;
    },
    async Fetch({ key }, abort) {
      const claim = key === '' ? undefined : await store.fetch(key, abort);
      return claim ? { reply: { resource: toResource(claim) } } : NOT_FOUND;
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
  store: LockStore,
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
          : await withinTime(store, CALL_TIMEOUT_MS, (abort) => all[name](call.request, abort)).catch(toRefusal);
      inFlight--;
      onAnswer(name, 'reply' in answer ? status.OK : answer.code);
      if ('reply' in answer) respond(null, answer.reply);
      else respond({ ...answer });
    };
  return { Lock: handler('Lock'), Release: handler('Release'), Fetch: handler('Fetch'), FetchAll: handler('FetchAll') };
}
