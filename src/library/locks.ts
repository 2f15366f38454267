import type { ClaimOptions } from '../lock/claim-session.ts';
import { openStore as open, type StoreOptions } from '../lock/open-store.ts';
import * as claims from '../lock/runners.ts';
import { wrapKeepingMark } from '../runner/task-mark.ts';
import type { CertFiles } from '../tls/identity.ts';
import { checked, checkedAsync, type Rule } from './checks/checked.ts';
import { allOptional, object, optional, settings } from './checks/shapes.ts';
import { callback, milliseconds, path, runner, text, withMethods, word } from './checks/values.ts';

const certFiles = object<CertFiles>(allOptional({ ca: path, cert: path, key: path, serverName: text }));
const certs: Rule = (value, place) =>
  (typeof value === 'string' || value instanceof URL ? path : certFiles)(value, place);

export const openStore = checkedAsync('openStore', open, {
  url: optional(text),
  options: settings(object<StoreOptions>({ certs: settings(certs), onWarning: optional(callback) })),
});

const parameters = {
  store: withMethods('a lock store, as `await openStore()` gives', 'lock', 'release'),
  options: object<ClaimOptions>({
    key: word,
    ...allOptional({
      owner: word,
      value: (value, place) => (typeof value === 'function' ? value : word(value, place)),
      watchValue: callback,
      ttl: milliseconds,
      retry: milliseconds,
      wait: milliseconds,
      hold: milliseconds,
      onEvent: callback,
    }),
  }),
  runner: optional(runner),
};

function keepingMark(claim: typeof claims.lock): typeof claims.lock {
  return (store, options, inner) =>
    inner ? wrapKeepingMark(inner, (guarded) => claim(store, options, guarded)) : claim(store, options);
}

export const lock: typeof claims.lock = checked('lock', keepingMark(claims.lock), parameters);
export const presence: typeof claims.presence = checked('presence', keepingMark(claims.presence), parameters);
