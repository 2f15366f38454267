import { COMMAND_NAME, type Listener } from '../supervisor/events.ts';
import { narrate } from './narrate.ts';
import type { Destinations } from './stdio.ts';
import { toBytes } from './text.ts';

/**
 * The printer for a run that only wraps one command, as under cron. It prints warnings, and why the run failed.
 * It is silent if the command simply exited with an error code, since jann exits with that code too. For the
 * main process of `--init` that goes for a signal as well.
 */
export function quietPrinter({ stderr }: Destinations, isMain = false): Listener {
  const say = (text: string): void => stderr.sink.write(toBytes(`jann: ${text}\n`));
  let commandExitedByItself = false;
  let lossSaid: string | undefined;
  return (event) => {
    if (event.type === 'claim' && event.claim === 'lock' && event.change === 'lost') lossSaid = event.reason;
    if (event.type === 'exited' && event.name === COMMAND_NAME)
      commandExitedByItself = !event.asked && (isMain || !event.signal);
    if (event.type === 'tree-ended') {
      const explainedByExitCode = commandExitedByItself && event.culprit?.name === COMMAND_NAME;
      const explainedByWarning = lossSaid !== undefined && event.reason.endsWith(lossSaid);
      if (event.failed && !explainedByExitCode && !explainedByWarning)
        say(event.reason.replace(`${COMMAND_NAME} `, ''));
    } else if (event.type !== 'ended') {
      for (const { tone, text } of narrate(event)) if (tone === 'warning') say(text);
    }
  };
}
