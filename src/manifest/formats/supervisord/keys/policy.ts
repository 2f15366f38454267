import { LONGEST_WRITTEN_SECONDS } from '../../../../util/units.ts';
import { MOST_RESTARTS } from '../../../schema/policy.ts';
import { briefMappingAt, type Entries, listAt, mappingAt } from '../../spec-builder.ts';
import type { Settings } from '../settings.ts';
import * as values from '../syntax/values.ts';

export interface Policy {
  readonly kind: 'run' | 'task';
  readonly keys: Entries;
}

/** The keys that say when a program starts, starts again and stops. */
export function readPolicy(settings: Settings): Policy {
  const { forConversion } = settings.reading;
  const autorestart = settings.value('autorestart', values.autorestart);
  const uptime = settings.written('startsecs', seconds(settings, 'startsecs')) ?? settings.at('startsecs', '1s');
  const isReadyAtOnce = uptime.value === '0s';
  // A service may have these settings too, and as a task it would never be ready. So only a conversion guesses.
  const isTask = Boolean(forConversion) && isReadyAtOnce && autorestart !== undefined && autorestart !== true;
  if (isTask)
    settings.warn('startsecs', 'this looks like a one-shot, so it is a task; make it a "run" if it never ends');
  const codes = settings.value('exitcodes', values.exitCodes) ?? [0];
  const autostart = settings.written('autostart', (text) => (values.boolean(text) ? undefined : 'false'));
  if (autostart && autostart.value !== 'false') settings.warn('autostart', 'the variable must now be true or false');

  // That many retries take thousands of years, so a higher number means the same.
  const retries = settings.written('startretries', (text) => String(clamp(values.integer(text), MOST_RESTARTS)));
  const restarts = autorestart !== false;
  const restart = mappingAt(settings.place('autorestart'), {
    on: autorestart === true ? 'always' : restarts ? 'on-failure' : 'never',
    limit: restarts && 'unlimited',
    // Nothing else slows a program that has no `startsecs`, and supervisord looks at it once a second.
    ...(restarts && (isReadyAtOnce ? { maxDelay: '1s' } : { delay: '0s' })),
    // A task is ready only when it has succeeded, so every failure would count as one of its start.
    startRetries: !isTask && (retries ?? '3'),
  });
  return {
    kind: isTask ? 'task' : 'run',
    keys: {
      autostart,
      daemon: !forConversion && 'auto',
      ready: !isReadyAtOnce && mappingAt(uptime.place, { uptime }),
      successCodes:
        codes.join() !== '0' &&
        listAt(
          settings.place('exitcodes'),
          codes.map((code) => settings.at('exitcodes', String(code))),
        ),
      restart: (restarts || !isTask) && restart,
      stop: briefMappingAt(settings.place('stopsignal'), stopKeys(settings)),
    },
  };
}

function stopKeys(settings: Settings): Entries {
  const asGroup = settings.value('stopasgroup', values.boolean);
  if (settings.value('killasgroup', values.boolean) === false) {
    if (asGroup) settings.error('killasgroup', 'this cannot be false when stopasgroup is true');
    else settings.warn('killasgroup', 'jann kills all that a program has started, whatever this says');
  }
  // With no signal of its own, a member is sent the one that jann got.
  const signal = settings.written('stopsignal', values.signal) ?? settings.at('stopsignal', 'SIGTERM');
  const timeout = settings.written('stopwaitsecs', seconds(settings, 'stopwaitsecs'));
  return {
    signal: (!settings.reading.forConversion || signal.value !== 'SIGTERM') && signal,
    timeout: timeout?.value !== '10s' && timeout,
    group: !asGroup && settings.at('stopasgroup', 'false'),
  };
}

function seconds(settings: Settings, key: string): (text: string) => string {
  return (text) => {
    const count = values.integer(text);
    if (count > LONGEST_WRITTEN_SECONDS) settings.warn(key, "this is shortened to jann's limit of 24 days");
    return `${clamp(count, LONGEST_WRITTEN_SECONDS)}s`;
  };
}

function clamp(count: number, highest: number): number {
  return Math.max(0, Math.min(count, highest));
}
