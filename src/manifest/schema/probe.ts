import type * as z from 'zod/mini';
import { HIGHEST_PORT, splitHostPort } from '../../util/address.ts';
import { BadValue, inWords, parseInteger } from '../../util/parse.ts';
import { LIVE_PROBE_KINDS, PROBE_KINDS } from '../../util/probe-kinds.ts';
import {
  annotate,
  anyText,
  commandLine,
  duration,
  integer,
  mapping,
  oneOrMany,
  optional,
  parsed,
  positiveDuration,
  scalar,
  text,
  textMap,
} from './parts.ts';

function parseAddress(value: string): string {
  const port = splitHostPort(value)?.port;
  if (port === undefined) throw new BadValue('expected PORT or HOST:PORT');
  parseInteger(String(port), 1, HIGHEST_PORT, 'a port');
  return value;
}

function parseGrpcTarget(value: string): string {
  const [address = '', ...service] = value.split('/');
  if (!/^[\w.-]{0,255}$/.test(service.join('/')))
    throw new BadValue('expected PORT or HOST:PORT, and perhaps /SERVICE');
  parseAddress(address);
  return value;
}

function parseUrl(value: string): string {
  if (/^https?:\/\//i.test(value) && URL.canParse(value)) return value;
  throw new BadValue('expected a URL such as http://localhost:${PORT}/health');
}

function parsePattern(value: string): RegExp {
  try {
    return new RegExp(value);
  } catch (error) {
    throw new BadValue(`expected a regular expression: ${String(error).split(': ').at(-1)?.toLowerCase()}`);
  }
}

function parseHeader(value: string): string {
  if (/[^\t\x20-\x7e\x80-\xff]/.test(value))
    throw new BadValue('a header cannot hold line breaks or characters beyond Latin-1');
  return value;
}

const address = scalar(parseAddress, { type: 'integer' }, { type: 'string', pattern: '\\d$' });

const targets = {
  tcp: optional(address, 'Passes when PORT (on localhost) or HOST:PORT accepts a connection.'),
  http: optional(
    scalar(parseUrl, { type: 'string', pattern: '^https?://' }),
    'Passes when a GET of this http:// or https:// URL answers 200–399.',
  ),
  exec: optional(commandLine, "Passes when this command exits 0. It runs in the member's directory and environment."),
  grpc: optional(
    scalar(parseGrpcTarget, { type: ['integer', 'string'] }),
    'Passes when PORT or HOST:PORT, perhaps with /SERVICE, answers a gRPC health check with SERVING.',
  ),
  file: optional(
    text,
    "Passes when this file, relative to the member's directory, exists. For `ready`, it must be new or changed.",
  ),
  socket: optional(text, "Passes when this Unix socket, relative to the member's directory, accepts a connection."),
};

const settings = {
  delay: optional(
    duration,
    'The pause before the first attempt. Default: none for `ready`, and one interval for `live`.',
  ),
  interval: optional(positiveDuration, 'The pause between attempts.'),
  attemptTimeout: optional(positiveDuration, 'How long one attempt may take. Default: 5s.'),
  status: optional(oneOrMany(integer(100, 599, 'an HTTP status')), 'The HTTP statuses that pass, in place of 200–399.'),
  headers: optional(
    textMap(/^[\w!#$%&'*+.^`|~-]+$/, 'a header', parsed(anyText, parseHeader)),
    'Headers for the HTTP request.',
  ),
};

/** The settings that a log or an uptime probe cannot have. */
export const POLLING_KEYS: readonly string[] = ['interval', 'attemptTimeout', 'failures'];

/** `T` with exactly one of `Keys` present. */
type OneOf<T, Keys extends keyof T> = { [K in Keys]-?: Omit<T, Keys> & Required<Pick<T, K>> }[Keys];

function probe<Shape extends z.core.$ZodLooseShape, const Kind extends keyof z.output<z.ZodMiniObject<Shape>> & string>(
  shape: Shape,
  kinds: readonly Kind[],
): z.ZodMiniType<OneOf<z.output<z.ZodMiniObject<Shape>>, Kind>[]> {
  const schema = annotate(mapping(shape), { oneOf: kinds.map((kind) => ({ required: [kind] })) });
  return oneOrMany(
    parsed(schema, (value) => {
      const given = kinds.filter((kind) => kind in value);
      if (given.length === 0) throw new BadValue(`a probe needs one of ${inWords(kinds, 'or')}`);
      if (given.length > 1)
        throw new BadValue(`a probe has one kind; to wait for ${inWords(given, 'and')}, make a list`);
      for (const key of ['status', 'headers']) {
        if (key in value && given[0] !== 'http') throw new BadValue(`"${key}" goes only with an http probe`);
      }
      for (const key of POLLING_KEYS) {
        if (key in value && (given[0] === 'log' || given[0] === 'uptime'))
          throw new BadValue(
            `${given[0] === 'log' ? 'a log' : 'an uptime'} probe is not polled, so it takes no "${key}"`,
          );
      }
      const { uptime = 0, timeout = Infinity } = value as { uptime?: number; timeout?: number };
      if (timeout <= uptime) throw new BadValue('"timeout" must be longer than "uptime"');
      if ('timeout' in value && 'attemptTimeout' in value && !('log' in shape)) {
        throw new BadValue('in a liveness probe "timeout" means "attemptTimeout"; give one of them');
      }
      return value as OneOf<z.output<z.ZodMiniObject<Shape>>, Kind>;
    }),
  );
}

export const readyProbes = probe(
  {
    ...targets,
    log: optional(parsed(text, parsePattern), 'Passes when a line of output matches this regular expression.'),
    uptime: optional(positiveDuration, 'Passes when the service has been running for this long.'),
    ...settings,
    timeout: optional(positiveDuration, 'How long to wait in all, after any delay. Default: 60s, plus any uptime.'),
    failures: optional(integer(1, 1_000_000), 'How many attempts may fail before it gives up. Default: any number.'),
  },
  PROBE_KINDS,
);

export const liveProbes = parsed(
  probe(
    {
      ...targets,
      ...settings,
      timeout: optional(positiveDuration, 'The same as attemptTimeout.'),
      failures: optional(integer(1, 1000), 'How many attempts in a row must fail. Default: 3.'),
    },
    LIVE_PROBE_KINDS,
  ),
  (probes) => probes.map((live) => ({ ...live, attemptTimeout: live.attemptTimeout ?? live.timeout })),
);
