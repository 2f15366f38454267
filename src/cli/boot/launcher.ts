import { realpathSync } from 'node:fs';

/*
 * The standalone build starts jann through a shell script, scripts/standalone/launcher.sh. It passes on, under other
 * names, the variables that its Node must not obey and those that a shell would lose.
 */

const HIDDEN = 'JANN_LAUNCHER_HID_';

let launcher: string | undefined;

/** Gives `process.env` back the variables that the launcher was called with, and removes the launcher's own. */
export function restoreLaunchEnvironment(): void {
  const { env } = process;
  launcher = env.JANN_LAUNCHER;
  if (launcher === undefined) return;
  // These are `NAME=value` entries that end in NUL, in hexadecimal.
  const saved = Buffer.from((env.JANN_LAUNCHER_SAVED ?? '').replace(/\s/g, ''), 'hex').toString();
  for (const name of Object.keys(env).filter((name) => name.startsWith('JANN_LAUNCHER'))) {
    if (name.startsWith(HIDDEN)) env[name.slice(HIDDEN.length)] = env[name];
    delete env[name];
  }
  for (const [, name = '', value] of saved.matchAll(/([^=\0]+)=([^\0]*)\0/g)) env[name] = value;
}

/** The words that start another jann the way that this one was started. */
export function ownCommand(): [program: string, ...args: string[]] {
  return launcher ? [launcher] : [process.execPath, ...process.execArgv, process.argv[1] as string];
}

/** The words that start this install of jann at a later time, from any directory and with any PATH. */
export function installedCommand(): string[] {
  return launcher ? [launcher] : [process.execPath, realpathSync(process.argv[1] as string)];
}
