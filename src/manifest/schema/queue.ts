import type * as z from 'zod/mini';
import { isPostgresUrl } from '../../lock/schemes.ts';
import { BadValue } from '../../util/parse.ts';
import { certs, ttl } from './claim.ts';
import { annotate, mapping, oneOrMany, optional, parsed, text } from './parts.ts';

/** The list is published in a presence, whose value has room for about twice as much. */
const LONGEST_ALLOW = 2500;

export function parseQueueName(value: string): string {
  if (/^\w[\w.-]{0,39}$/.test(value)) return value;
  throw new BadValue(
    'the name of a queue is up to 40 ASCII letters, digits and "_", with "." and "-" allowed after the first',
  );
}

const store = parsed(text, (url) => {
  if (isPostgresUrl(url)) return url;
  throw new BadValue('a shared queue needs PostgreSQL: expected postgres://…');
});

export const allow: z.ZodMiniOptional<z.ZodMiniType<string[]>> = optional(
  parsed(oneOrMany(text), (programs) => {
    if (JSON.stringify(programs).length <= LONGEST_ALLOW) return programs;
    throw new BadValue(`this list is longer than the limit of ${LONGEST_ALLOW} characters`);
  }),
  'The only programs that jobs from the shared queue may run, exactly as a job has to write them. Default: any.',
);

export const queue = mapping({
  name: annotate(parsed(text, parseQueueName), { description: 'The name that `jann submit --store` is given.' }),
  store: annotate(store, { description: 'A PostgreSQL URL. Whoever can write there can run commands on this host.' }),
  certs,
  ttl: optional(ttl, 'How long its jobs may outlive its last contact with the database. Default: 15s.'),
  allow,
});

export type QueueSettings = Omit<z.output<typeof queue>, 'allow'>;
