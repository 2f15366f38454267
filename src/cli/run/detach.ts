import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, fstatSync } from 'node:fs';
import { describeShortage } from '../../os/spawn/resource-limits.ts';
import { closeInheritedDescriptors } from '../../os/stdio/inherited.ts';
import { noteForegroundOutputFiles, outputFiles } from '../../os/stdio/output-files.ts';
import { narrate } from '../../output/narrate.ts';
import type { SupervisorEvent } from '../../supervisor/events.ts';
import { type Node, subtree } from '../../supervisor/node/node.ts';
import { finalEnd, hasRun } from '../../supervisor/node/state.ts';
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

/** The last that the background jann tells. With `isDone`, the tree was one of tasks, and the run is ending. */
interface Ready {
  readonly type: 'ready-to-detach';
  readonly instance: string | undefined;
  readonly isDone: boolean;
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
  const tell = (news: SupervisorEvent | Ready): void => void process.send?.(news, undefined, undefined, () => {});
  // These are the warnings and notices of start-up.
  supervisor.events.recent.forEach(tell);
  const unsubscribe = supervisor.events.subscribe((event) => {
    if (!process.connected) unsubscribe();
    else if (event.type !== 'output') tell(event);
    if (event.type === 'tree-ready' && process.connected)
      void hasDoneAllWork(supervisor).then((isDone) => tell({ type: 'ready-to-detach', instance, isDone }));
  });
}

/** For a tree that is ready. It takes a moment to learn whether a finished task has left anything running. */
function hasDoneAllWork({ scheduler, nodes: { root } }: Supervisor): Promise<boolean> {
  const isDone = ({ state }: Node): boolean => finalEnd(state)?.type === 'done';
  const isFinishing = (node: Node): boolean =>
    node.state.is === 'ready'
      ? node.plan.kind === 'task' && !node.state.lingering
      : node.state.is === 'stopping' && isDone(node);
  return scheduler.until(root, () => {
    const nodes = [...subtree(root)];
    const hasService = nodes.some(({ plan, state }) => plan.kind === 'run' && hasRun(state));
    return isDone(root) || hasService || !nodes.some(isFinishing) ? isDone(root) : undefined;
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
  const ready = deferred<Ready>();
  child.on('message', function relay(news: SupervisorEvent | Ready): void {
    explained ||= news.type === 'tree-ended';
    if (news.type !== 'ready-to-detach') void say(...narrate(news).map(({ text }) => text));
    else if (!interrupted) {
      child.off('message', relay);
      ready.resolve(news);
    }
  });
  const result = await Promise.race([ready.promise, once(child, 'close') as Promise<[number | null, string | null]>]);
  if ('type' in result) {
    const state = result.isDone ? 'all work is done' : `running in the background as pid ${child.pid}`;
    await say(`${state}; its output is in ${log.path}`);
    if (result.instance !== undefined) await print(`${result.instance}\n`);
    return exit(0);
  }
  const [code, signal] = result;
  // An error that comes before the run has begun, such as a bad manifest, is only in the log.
  if (!explained) await print(tailOfLog(log.path, before), process.stderr);
  await say(`it ${signal ? `was killed by ${signal}` : 'ended'} before it was ready; its output is in ${log.path}`);
  return exit(code || (interrupted ? 143 : 1), interrupted);
}
