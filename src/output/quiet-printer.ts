import { COMMAND_NAME, type SupervisorEvent } from '../supervisor/events.ts';
import { narrate } from './narrate.ts';
import type { Destinations } from './stdio.ts';
import { toBytes } from './text.ts';

/** For a wrapper around one command, as under cron: says only what the command's own exit does not. */
export function printQuietly({ stderr }: Destinations, event: SupervisorEvent): void {
  const say = (text: string): void => stderr.sink.write(toBytes(`jann: ${text}\n`));
  if (event.type === 'tree-ended') {
    if (event.failed && !event.reason.startsWith(`${COMMAND_NAME} exited`))
      say(event.reason.replace(`${COMMAND_NAME} `, ''));
  } else if (event.type !== 'ended') {
    for (const { tone, text } of narrate(event)) if (tone === 'warning') say(text);
  }
}
