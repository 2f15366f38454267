import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, fstatSync } from 'node:fs';
import { describeShortage } from '../../os/spawn/resource-limits.ts';
import { closeInheritedDescriptors } from '../../os/stdio/inherited.ts';
import { noteForegroundOutputFiles, outputFiles } from '../../os/stdio/output-files.ts';
import { narrate } from '../../output/narrate.ts';
import type { SupervisorEvent } from '../../supervisor/events.ts';
import type { Supervisor } from '../../supervisor/supervisor.ts';
import { deferred } from '../../util/deferred.ts';
import { plainReason } from '../../util/errors.ts';
import { ownCommand } from '../boot/launcher.ts';
import { handleSignals, STOP_SIGNALS } from '../boot/signal-inbox.ts';
import { CliError } from '../errors.ts';
import { exit } from '../exit.ts';
import { print, say } from '../print.ts';
import { findManifest } from '../target/find-manifest.ts';
import { keepLogFromExpiring, openDetachLog, tailOfLog } from './detach-log.ts';
import { recordRun } from './record-run.ts';

/** Tells the second jann, which has the same arguments, that it is the one in the background, and where its log is. */
const IN_BACKGROUND = 'JANN_DETACHED';
/** Tells it which files the first one writes to, so that `watch` skips them. */
const FOREGROUND_OUTPUT = 'JANN_FOREGROUND_OUTPUT';

let ownLog: string | undefined;

interface News {
  readonly event: SupervisorEvent;
  readonly instance: string | undefined;
}

/** Under `--detach`, jann starts a second jann in the background. This returns only in that one. */
export async function detachUnlessDetached({ file, logFile }: { file?: string; logFile?: string }): Promise<void> {
  ownLog = process.connected ? process.env[IN_BACKGROUND] : undefined;
  noteForegroundOutputFiles(process.env[FOREGROUND_OUTPUT]?.split(',') ?? []);
  delete process.env[IN_BACKGROUND];
  delete process.env[FOREGROUND_OUTPUT];
  if (ownLog === undefined) await detach(await findManifest(file), logFile);
  else if (logFile === undefined) keepLogFromExpiring(ownLog);
}

/** In the background jann: closes the caller's descriptors, records the run, and relays events while the first jann waits. */
export function reportToForeground(supervisor: Supervisor, instance: string | undefined): void {
  closeInheritedDescriptors();
  if (ownLog !== undefined) recordRun(supervisor, instance ?? String(process.pid), ownLog);
  const tell = (event: SupervisorEvent): void =>
    void process.send?.({ event, instance } satisfies News, undefined, undefined, () => {});
  // These are the warnings and notices of start-up.
  supervisor.events.recent.forEach(tell);
  const unsubscribe = supervisor.events.subscribe((event) => {
    if (!process.connected) unsubscribe();
    else if (event.type !== 'output') tell(event);
  });
}

/** Runs jann again in a session of its own, and exits once its tree is ready or it has ended. */
async function detach(manifest: string, logFile: string | undefined): Promise<never> {
  const log = openDetachLog(manifest, logFile);
  const before = fstatSync(log.fd).size;
  const [program, ...args] = ownCommand();
  const child = spawn(program, [...args, ...process.argv.slice(2)], {
    detached: true,
    stdio: ['ignore', log.fd, log.fd, 'ipc'],
    env: { ...process.env, [IN_BACKGROUND]: log.path, [FOREGROUND_OUTPUT]: outputFiles().join() },
  });
  closeSync(log.fd);
  await once(child, 'spawn').catch((error: unknown) => {
    throw new CliError(`cannot start jann in the background: ${describeShortage(error) ?? plainReason(error)}`, 1);
  });
  let interrupted = false;
  handleSignals((signal) => {
    if (!STOP_SIGNALS.includes(signal)) return;
    interrupted = true;
    child.kill(signal);
  });

  let explained = false;
  const ready = deferred<{ instance: string | undefined }>();
  child.on('message', function relay({ event, instance }: News): void {
    explained ||= event.type === 'tree-ended';
    void say(...narrate(event).map(({ text }) => text));
    if (event.type !== 'tree-ready' || interrupted) return;
    child.off('message', relay);
    ready.resolve({ instance });
  });
  const result = await Promise.race([ready.promise, once(child, 'close') as Promise<[number | null, string | null]>]);
  if ('instance' in result) {
    await say(`running in the background as pid ${child.pid}; its output is in ${log.path}`);
    if (result.instance !== undefined) await print(`${result.instance}\n`);
    return exit(0);
  }
  const [code, signal] = result;
  // An error that comes before the run has begun, such as a bad manifest, is only in the log.
  if (!explained) await print(tailOfLog(log.path, before), process.stderr);
  await say(`it ${signal ? `was killed by ${signal}` : 'ended'} before it was ready; its output is in ${log.path}`);
  return exit(code || (interrupted ? 143 : 1), interrupted);
}
