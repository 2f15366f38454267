import {
  type Address,
  type ClaimChange,
  COMMAND_NAME,
  type MemberState,
  type RunSummary,
  type SupervisorEvent,
} from '../supervisor/events.ts';
import { formatNames } from '../util/names.ts';
import { formatInstant } from '../util/time-zone.ts';
import { formatDuration } from '../util/units.ts';
import { describeChange } from './changes.ts';
import { displayWidth, padToWidth } from './display-width.ts';
import { portNotes } from './ports.ts';
import { printable } from './text.ts';

export type Tone = 'plain' | 'good' | 'warning' | 'bad';

export interface Remark {
  readonly tone: Tone;
  readonly text: string;
}

const MOST_OTHER_FAILURES = 5;
const MOST_ADDRESSES = 12;

/** What jann has to say about an event, which for many is nothing. */
export function narrate(event: SupervisorEvent): Remark[] {
  const say = (tone: Tone, text: string): Remark[] => [{ tone, text }];
  switch (event.type) {
    case 'spawned':
      // This line would land in the middle of the command's own output.
      if (event.name === COMMAND_NAME) return [];
      return say('plain', `${event.name} started (${[`pid ${event.pid}`, ...portNotes(event)].join(', ')})`);
    case 'waiting':
      return say('warning', `waiting for ${event.name} to be ready (${event.probe}: ${event.lastError})`);
    case 'ready':
      if (event.kind === 'task') return say('plain', `${event.name} finished in ${formatDuration(event.afterMs)}`);
      return event.probed ? say('plain', `${event.name} is ready after ${formatDuration(event.afterMs)}`) : [];
    case 'claim':
      return narrateClaim(event);
    case 'changed':
      return say('plain', `${printable(event.path)} changed; starting ${event.name} again`);
    case 'blocked':
      if (event.untilItEnds) return say('warning', `${event.name} waits for ${event.waitsFor} to end`);
      return say('warning', `${event.name} waits for ${event.waitsFor}, which ${stateInWords(event.state)}`);
    case 'member-skipped':
      return say('warning', `${event.name} ${event.reason}`);
    case 'following':
      return say('plain', `${event.after} has started again; starting ${event.name} again`);
    case 'watching':
      return say('plain', `${event.name} waits for a change to its files`);
    case 'scheduled':
      return say('plain', `${event.name} is scheduled; its next run is at ${formatInstant(event.nextAt)}`);
    case 'run-skipped': {
      const run = event.dueAt === undefined ? 'its run at the start' : `the run due at ${formatInstant(event.dueAt)}`;
      return say(event.elsewhere ? 'plain' : 'warning', `${event.name} skips ${run}: ${printable(event.reason)}`);
    }
    case 'restarting':
      return say('warning', `restarting ${event.name} in ${formatDuration(event.inMs)}`);
    case 'slow-stop':
      if (event.leftovers)
        return say(
          'warning',
          `${event.name} has exited; its leftover processes are killed in ${formatDuration(event.killInMs)} unless they stop`,
        );
      return say(
        'warning',
        `waiting for ${event.name} to stop; it is killed in ${formatDuration(event.killInMs)}, or on a second Ctrl-C`,
      );
    case 'killing':
      return say(
        'warning',
        `killing ${event.leftovers ? 'the leftover processes of ' : ''}${event.name}: ${event.reason}`,
      );
    case 'warning':
      return say('warning', `${event.name}: ${event.message}`);
    case 'ended':
      // A pool that is stopped by name fails nothing, so this may be all that is said of its jobs.
      if (event.kind === 'dynamic' && event.exitCode === 1) return say('bad', `${event.name} ${event.error}`);
      if (event.kind !== 'run' && event.kind !== 'task') return [];
      if (event.error) return say(event.asked ? 'warning' : 'bad', `${event.name} ${event.error}`);
      if (event.asked) return say('plain', `${event.name} stopped`);
      return event.kind === 'run' ? say('plain', `${event.name} exited with code ${event.successCode ?? 0}`) : [];
    case 'tree-ready':
      return [narrateReady(event.afterMs, event.without), ...narrateAddresses(event.addresses)];
    case 'tree-listening':
      return [...say('plain', 'now listening:'), ...narrateAddresses(event.addresses)];
    case 'tree-reloading':
      return say('plain', `reloading: ${formatNames(event.changes.map(describeChange)) || 'nothing has changed'}`);
    case 'tree-stopping':
      return say('plain', `stopping: ${event.reason}`);
    case 'tree-notice':
      return say('plain', event.message);
    case 'tree-warning':
      return say('warning', event.message);
    case 'tree-ended':
      return narrateSummary(event);
    default:
      return [];
  }
}

function stateInWords(state: MemberState): string {
  return state === 'failed' || state === 'finished' ? `has ${state}` : `is ${state}`;
}

function narrateReady(afterMs: number, without: readonly string[] = []): Remark {
  const text = `ready in ${formatDuration(afterMs)}`;
  return without.length > 0
    ? { tone: 'warning', text: `${text}, but without ${formatNames(without)}` }
    : { tone: 'good', text };
}

function narrateAddresses(addresses: readonly Address[]): Remark[] {
  const shown = addresses
    .slice(0, MOST_ADDRESSES)
    .map(({ name, label, address }) => ({ name: label ? `${name} (${label})` : name, address }));
  const width = Math.max(...shown.map(({ name }) => displayWidth(name)));
  const rest =
    addresses.length > shown.length ? [`and ${addresses.length - shown.length} more; see \`jann status\``] : [];
  return [...shown.map(({ name, address }) => `${padToWidth(name, width)}  ${address}`), ...rest].map((text) => ({
    tone: 'plain',
    text: `  ${text}`,
  }));
}

export function narrateClaim({ claim, key, change, holder, owner, message, reason }: ClaimChange): Remark[] {
  const it = `the ${claim} "${printable(key)}"`;
  const why = holder
    ? `which ${printable(holder)} holds`
    : 'whose last claim has lapsed but must be watched for its TTL';
  const remarks: Record<typeof change, Remark> = {
    waiting: { tone: 'warning', text: `waiting for ${it}, ${why}` },
    held: { tone: 'plain', text: `holding ${it} as ${printable(owner ?? '')}` },
    trouble: { tone: 'warning', text: `trouble with ${it}: ${message}` },
    recovered: { tone: 'warning', text: `the store of ${it} answers again` },
    lost: {
      tone: 'warning',
      text: `lost ${it}: ${reason}; ${claim === 'lock' ? 'stopping what it guards' : 'claiming it again'}`,
    },
    released: { tone: 'plain', text: `released ${it}` },
  };
  return [remarks[change]];
}

function narrateSummary({
  exitCode,
  failed,
  reason,
  culprit,
  alsoFailed,
  stopped,
  neverStarted,
  cutShort = [],
}: RunSummary): Remark[] {
  const summary = reason.endsWith(`code ${exitCode}`) ? reason : `${reason} (exit code ${exitCode})`;
  const undone = [
    ...(cutShort.length > 0 ? [`jobs cut short: ${formatNames(cutShort)}`] : []),
    ...(neverStarted.length > 0 ? [`never started: ${formatNames(neverStarted)}`] : []),
  ];
  if (!failed) return [{ tone: 'plain', text: [`the run ended: ${summary}`, ...undone].join('; ') }];
  const details = [
    ...(culprit?.lastLines.length
      ? [`last lines of ${culprit.name}:`, ...culprit.lastLines.map((line) => `  ${line}`)]
      : []),
    ...alsoFailed.slice(0, MOST_OTHER_FAILURES).map((failure) => `also: ${failure}`),
    ...(alsoFailed.length > MOST_OTHER_FAILURES
      ? [`and ${alsoFailed.length - MOST_OTHER_FAILURES} more failures`]
      : []),
    ...(stopped.length > 0 ? [`stopped: ${formatNames(stopped)}`] : []),
    ...undone,
  ];
  return [
    { tone: 'bad', text: `the run failed: ${summary}` },
    ...details.map((text): Remark => ({ tone: 'plain', text: `  ${text}` })),
  ];
}
