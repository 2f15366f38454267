import type { CommandOptions } from '../../command/command.ts';
import type { StopOptions } from '../../command/spec.ts';
import { splitAddress } from '../../probe/connect.ts';
import { HIGHEST_PORT } from '../../util/address.ts';
import { LIVE_PROBE_KINDS, PROBE_KINDS, type ProbeKind } from '../../util/probe-kinds.ts';
import { didYouMean } from '../../util/suggest.ts';
import { mismatch, nameOf, type Rule, tolerated } from './checked.ts';
import { allOptional, fieldsOf, list, object, oneOrMany, optional, record, type Shape, settings } from './shapes.ts';
import { anything, flag, milliseconds, number, parsed, path, signal, such, text, word } from './values.ts';

export const commandLine: Rule = (value, place) => {
  if (typeof value === 'string') return value;
  if (Array.isArray(value) && value.length > 0) return list(word)(value, place);
  throw mismatch(place, 'a string, or an array of a program and its arguments', value);
};

/** What is neither true nor false counts by its truth. */
export const looseFlag: Rule = (value, place) => Boolean(tolerated(flag)(value, place));

export const variable: Rule = optional((value, place) =>
  typeof value === 'boolean' ? `${value}` : word(value, place),
);

const port: Rule = (value, place) => {
  if (value === 'auto') return value;
  if (Number.isNaN(Number(value))) throw mismatch(place, 'a number or "auto"', value);
  return number(0, HIGHEST_PORT, 'whole number')(value, place);
};

/** Text that is left as it is, once `check` has not thrown. */
const textThat = (check: (text: string) => unknown): Rule => parsed((given) => check(given) && given);

function checkUrl(given: string): true {
  if (URL.canParse(given) && /^https?:$/.test(new URL(given).protocol)) return true;
  throw new TypeError('expected a URL such as http://localhost:3000/health');
}

const TARGETS: Readonly<Record<ProbeKind, Rule>> = {
  tcp: textThat(splitAddress),
  http: (value, place) => textThat(checkUrl)(value instanceof URL ? value.href : value, place),
  exec: commandLine,
  grpc: textThat((given) => splitAddress(given.split('/')[0] as string)),
  file: path,
  socket: path,
  log: (value, place) =>
    typeof value === 'string'
      ? textThat(RegExp)(value, place)
      : such('a regular expression', (given) => 'source' in Object(given))(value, place),
  uptime: milliseconds,
};
const TIMING = allOptional({
  delay: milliseconds,
  interval: milliseconds,
  attemptTimeout: milliseconds,
  timeout: milliseconds,
  failures: number(0),
});
const HTTP = allOptional({ status: oneOrMany(number(100, 999, 'whole number')), headers: settings(record(anything)) });

function probe(purpose: 'ready' | 'live'): Rule {
  return (value, place) => {
    const keys = Object.keys(fieldsOf(value, place));
    const [kind, another] = PROBE_KINDS.filter((known) => keys.includes(known));
    if (!kind || another) {
      const kinds = purpose === 'ready' ? PROBE_KINDS : LIVE_PROBE_KINDS;
      const hint = kind ? '' : (keys.map((key) => didYouMean(key, kinds)).find(Boolean) ?? '');
      const rule = `a \`${purpose}\` probe is an object with exactly one of ${kinds.join(', ')}`;
      throw new TypeError(`${nameOf(place)}: ${rule}${hint}`);
    }
    const fields = fieldsOf(
      object({ [kind]: TARGETS[kind], ...TIMING, ...(kind === 'http' && HTTP) })(value, place),
      place,
    );
    // As in a manifest, the `timeout` of a liveness probe is that of one attempt.
    return purpose === 'live' && kind !== 'uptime' ? { attemptTimeout: fields.timeout, ...fields } : fields;
  };
}

function probes(purpose: 'ready' | 'live'): Rule {
  const rule = optional(oneOrMany(probe(purpose)));
  return (value, place) =>
    typeof value === 'function'
      ? (chosen: number): unknown => rule(value(chosen), { ...place, path: `${place.path}(port)` })
      : rule(value, place);
}

/** The options that `command` and `startCommand` share. */
export const COMMAND_OPTIONS: Shape<Omit<CommandOptions, 'stdout' | 'stderr' | 'onPort'>> = allOptional({
  cwd: path,
  env: settings(record(tolerated(variable))),
  shell: (value, place) => (value === false ? undefined : text(value, place)),
  task: looseFlag,
  daemon: looseFlag,
  port,
  ready: probes('ready'),
  live: probes('live'),
  stop: settings(object<StopOptions>(allOptional({ signal, run: settings(commandLine), timeout: milliseconds }))),
  user: word,
});
