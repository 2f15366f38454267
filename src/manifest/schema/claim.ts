import * as z from 'zod/mini';
import { describeSchemes, isStoreUrl } from '../../lock/schemes.ts';
import { BadValue } from '../../util/parse.ts';
import { annotate, anyText, duration, mapping, optional, parsed, positiveDuration, text } from './parts.ts';

/** Limits text to the width of the database column that will hold it. */
function atMost(schema: z.ZodMiniType<string>, limit: number): z.ZodMiniType<string> {
  return parsed(schema, (value) => {
    const { length } = [...value];
    if (length > limit) throw new BadValue(`this has ${length} characters, and the limit is ${limit}`);
    return value;
  });
}

const key = atMost(text, 255);

const store = parsed(text, (url) => {
  if (isStoreUrl(url)) return url;
  throw new BadValue(`expected ${describeSchemes('error')}`);
});

export const ttl: z.ZodMiniType<number> = parsed(duration, (ms) => {
  if (ms < 1000) throw new BadValue('expected at least 1s');
  return ms;
});

const certFiles = mapping({
  ca: optional(text, "The authorities that the server's certificate must be signed by."),
  cert: optional(text, "The client's certificate."),
  key: optional(text, 'Its private key.'),
  serverName: optional(text, "The name in the server's certificate, if not the one in the URL."),
});

export const certs = optional(
  z.union([text, certFiles]),
  'A directory from `jann certs init`, or the files one by one.',
);

const settings = mapping({
  key: annotate(key, { description: 'The name of the lock or presence.' }),
  owner: optional(
    atMost(text, 255),
    'Who claims it. Two holders with one owner count as one. Default: unique to this run.',
  ),
  value: optional(atMost(anyText, 4096), 'Shown to others with the claim.'),
  ttl: optional(ttl, 'How long the claim outlives its last renewal. Default: 15s.'),
  retry: optional(positiveDuration, 'The longest pause between attempts. Default: 500ms.'),
  wait: optional(duration, 'How long to wait for it. Default: for ever.'),
  store: optional(
    store,
    'Where claims are kept. Default: JANN_LOCK_STORE, or else an SQLite file under XDG_STATE_HOME.',
  ),
  certs,
});

export type ClaimSettings = z.output<typeof settings>;

/** A key alone, or with its settings. */
export const claim: z.ZodMiniType<ClaimSettings> = z.union([parsed(key, (only) => ({ key: only })), settings]);
