import * as z from 'zod/mini';
import { BadValue, parseInteger, parseSignal } from '../../util/parse.ts';
import {
  choice,
  duration,
  flag,
  integer,
  mapping,
  oneOrMany,
  optional,
  parsed,
  positiveDuration,
  scalar,
  signalForm,
} from './parts.ts';

const restartOn = choice('never', 'on-failure', 'always');

/** The highest `limit`, and the highest `startRetries`. */
export const MOST_RESTARTS = 1_000_000;

const restartLimit = scalar(
  (value) =>
    value === 'unlimited' ? Infinity : parseInteger(value, 0, MOST_RESTARTS, '"unlimited" or a whole number'),
  { type: 'integer', minimum: 0, maximum: MOST_RESTARTS },
  { const: 'unlimited' },
);

const restartSettings = mapping({
  on: optional(restartOn, 'Which ends are followed by a restart. Default: on-failure.'),
  delay: optional(duration, 'The first pause. It doubles with each restart in the window. Default: 100ms.'),
  maxDelay: optional(duration, 'The longest pause. Default: 10s.'),
  limit: optional(restartLimit, 'The restarts allowed within the window, or "unlimited". Default: 10.'),
  window: optional(positiveDuration, 'How long a restart counts against the limit. Default: 1m.'),
  failAtLimit: optional(flag, 'With false, a clean exit after the last restart stays a clean one. Default: true.'),
  startRetries: optional(
    integer(0, MOST_RESTARTS),
    'A separate limit for failures before it is ready: how many retries in a row, after 1s, 2s, 3s and so on.',
  ),
  exitCodes: optional(
    oneOrMany(integer(0, 255, 'an exit code')),
    'Only failures with these exit codes are followed by a restart.',
  ),
});

type RestartPolicy = z.output<typeof restartSettings> & { on: z.output<typeof restartOn> };

export const restartPolicy: z.ZodMiniType<RestartPolicy> = z.union([
  parsed(restartOn, (on) => ({ on })),
  parsed(restartSettings, ({ on = 'on-failure', ...settings }) => {
    if ((settings.delay ?? 0) > (settings.maxDelay ?? Infinity))
      throw new BadValue('"delay" is longer than "maxDelay"');
    return { on, ...settings };
  }),
]);

const CANNOT_FORWARD = /^SIG(INT|TERM|KILL|STOP|CHLD|PIPE|SEGV|BUS|FPE|ILL|PROF)$/;

export const forwardedSignal: z.ZodMiniType<NodeJS.Signals> = scalar((value) => {
  const signal = parseSignal(value);
  if (CANNOT_FORWARD.test(signal)) throw new BadValue(`${signal} cannot be passed on without stopping`);
  return signal;
}, signalForm);
