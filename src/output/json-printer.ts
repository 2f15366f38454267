import type { SupervisorEvent } from '../supervisor/events.ts';
import { narrate } from './narrate.ts';
import type { Route } from './routes.ts';
import type { Destinations } from './stdio.ts';
import { fromBytes, toBytes } from './text.ts';

/** An event as JSON lines: one for each line of a member's output, and one for anything else. */
export function toJsonLines(event: SupervisorEvent): string {
  const time = new Date(event.time).toISOString();
  if (event.type !== 'output') {
    const { time: _, ...fields } = event;
    return `${JSON.stringify({ time, ...fields, message: narrate(event)[0]?.text })}\n`;
  }
  const head = JSON.stringify({ time, type: 'output', name: event.name, stream: event.stream }).slice(0, -1);
  const tail = event.partial ? ',"partial":true}\n' : '}\n';
  return fromBytes(event.bytes)
    .replace(/\r?\n$/, '')
    .split(/\r?\n/)
    .map((line) => `${head},"text":${JSON.stringify(line)}${tail}`)
    .join('');
}

/** Prints an event as JSON. A member's output goes by its route, or else stays on its stream. All else goes to stderr. */
export function printEventAsJson(destinations: Destinations, event: SupervisorEvent, route?: Route): void {
  destinations[event.type === 'output' ? (route?.to ?? event.stream) : 'stderr'].sink.write(
    toBytes(toJsonLines(event)),
  );
}
