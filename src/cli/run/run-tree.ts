import { setImmediate as nextTurn } from 'node:timers/promises';
import { isatty } from 'node:tty';
import { forgetRuns } from '../../control/run-records.ts';
import { type ControlSocket, InstanceTakenError, openControlSocket } from '../../control/socket.ts';
import { allNodes, type Manifest, type ManifestNode } from '../../manifest/manifest.ts';
import { noteInheritedDescriptors } from '../../os/stdio/inherited.ts';
import { systemHost } from '../../os/system-host.ts';
import { failureOf, type Process } from '../../runner/runner.ts';
import { withoutEchoes } from '../../runner/sigmon.ts';
import type { Signal } from '../../runner/signals.ts';
import type { TrailingOptions } from '../../supervisor/context.ts';
import { preflight } from '../../supervisor/preflight.ts';
import { Supervisor } from '../../supervisor/supervisor.ts';
import { toError } from '../../util/errors.ts';
import { handleSignals, holdSignals, STOP_SIGNALS } from '../boot/signal-inbox.ts';
import { CliError } from '../errors.ts';
import { abandonOutputAndExit, exit } from '../exit.ts';
import { addressOf, serveAt } from '../flags/listen.ts';
import { fillInEnvCommands } from './env-commands.ts';
import { observerShares } from './observer-shares.ts';
import { preloadDrivers } from './preload-drivers.ts';
import { type OutputFlags, RunOutput } from './run-output.ts';
import { OTHER_FATAL_SIGNALS, passOnUnsharedInterrupt, stopOnSignals } from './stop-requests.ts';
import { suspendOnCtrlZ } from './suspend.ts';
import { ownKeyboard } from './terminal.ts';
import { LARGE_TREE, stopYoungGenerationGrowing } from './young-generation.ts';

export interface RunOptions extends OutputFlags, TrailingOptions {
  readonly command?: readonly string[] | undefined;
  /** The members that were asked for. */
  readonly names?: readonly string[];
  readonly health?: string;
  /** False to open no control socket, for a run that has no manifest file to be found by. */
  readonly steerable?: boolean;
  readonly instance?: string;
  readonly detach?: boolean;
  readonly ui?: boolean;
  readonly watch?: boolean;
  readonly watchManifest?: boolean;
  readonly tty?: boolean | undefined;
  /** On a terminal, Ctrl-C is the command's own business, as it is for a console. */
  readonly commandOwnsCtrlC?: boolean;
  /** In place of the usual handling of signals. Returns the set that the stop signals we receive are added to. */
  readonly routeSignals?: (supervisor: Supervisor) => ReadonlySet<Signal>;
  /** Said before anything starts. */
  readonly notices?: readonly string[];
  readonly warnings?: readonly string[];
}

/** After an internal error the orderly stop may be broken too. Then we exit, and the guardian does the rest. */
const STOP_AFTER_INTERNAL_ERROR_MS = 60_000;

/** Runs a tree on this process's stdio and signals, and ends the process with the run's exit code. */
export async function runTree(manifest: Manifest, options: RunOptions): Promise<never> {
  const { path, root } = manifest;
  const { command, detach: detached, watch, stopTimeout, isMain } = options;
  noteInheritedDescriptors();
  const host = systemHost();
  host.adoptOrphans();
  const warnings = [...(options.warnings ?? []), ...(await fillInEnvCommands(manifest))];
  const output = new RunOutput(options, takesStdin(options) ? undefined : ownKeyboard());
  const supervisor = new Supervisor({
    manifest,
    host,
    output,
    command,
    trailing: { stopTimeout, isMain },
    detached,
    watch,
    tty: options.tty,
  });
  if (options.tty && !host.canOpenPty()) throw new CliError('--tty needs the optional package koffi');
  const problem = await preflight(root, supervisor.stores, host);
  if (problem) throw new CliError(problem);
  output.attach(supervisor);
  host.onWarning((message) => supervisor.warn(message));
  const nodes = allNodes(root);
  await preloadDrivers(nodes);
  if (nodes.length >= LARGE_TREE) await stopYoungGenerationGrowing();
  for (const message of options.notices ?? []) supervisor.events.emit({ type: 'tree-notice', message });
  const hasLeases = nodes.some((node) => node.lock ?? ('queue' in node && node.queue));
  for (const message of [...warnings, ...host.warnings(hasLeases), ...flagWarnings(nodes, options)])
    supervisor.warn(message);
  stopOnInternalErrors(supervisor);
  const heard =
    options.routeSignals?.(supervisor) ??
    routeSignals(supervisor, options.commandOwnsCtrlC === true && [0, 1, 2].some(isatty));
  const health = options.health === undefined ? undefined : await serveHealth(supervisor, options.health);
  const control = options.steerable === false ? undefined : await serveControl(supervisor, path, options.instance);
  if (!isMain) suspendOnCtrlZ(host, control?.socket);
  if (control?.others.length && options.instance === undefined)
    supervisor.warn(await (await import('./second-copy.ts')).secondCopyWarning(path, control.others, options));
  if (detached) (await import('./detach.ts')).reportToForeground(supervisor, control?.id);
  else if (control) forgetRuns(path, control.id, control.others.length === 0);
  const dashboard = options.ui && control && (await import('./own-dashboard.ts')).showOwnDashboard;
  const screenFree = dashboard ? dashboard(supervisor, output, control.socket) : undefined;

  if (options.watchManifest)
    await (await import('../../supervisor/reload/watch-manifest.ts')).watchManifest(supervisor);
  // A signal that came while we were loading is delivered only once the event loop has turned.
  await nextTurn();
  const summary = await supervisor.run();
  health?.signal('SIGTERM');
  await Promise.all([health && failureOf(health), control?.close(), screenFree]);
  // A write may fail after the summary has been decided.
  if (!(await output.finish(() => heard.size > 0 || supervisor.stopping))) abandonOutputAndExit(summary.exitCode);
  return exit(summary.exitCode || (output.loss?.exitCode ?? 0), heard.has('SIGINT') && !isMain);
}

/** Whether the flags leave no stdin for a member that asks for it. */
function takesStdin({ command, detach, ui }: RunOptions): boolean {
  return command !== undefined || detach === true || ui === true;
}

/** Where a member's keys and the flags of this run work against each other. */
function flagWarnings(nodes: readonly ManifestNode[], options: RunOptions): string[] {
  const warnings: string[] = [];
  const stdinMember = takesStdin(options) && nodes.find((node) => 'stdin' in node && node.stdin);
  if (stdinMember) warnings.push(`${stdinMember.name} does not get stdin with --detach, --ui or a command after --`);
  const watched = options.command && options.watch !== false && nodes.find((node) => 'watch' in node && node.watch);
  if (watched)
    warnings.push(
      `${watched.name} has \`watch\`, so its failure will not fail this run once the tree is ready; --no-watch turns that off`,
    );
  return warnings;
}

/** Returns the set that the stop signals we receive are added to. */
function routeSignals(supervisor: Supervisor, ignoreCtrlC: boolean): ReadonlySet<Signal> {
  const heard = new Set<Signal>();
  const stop = stopOnSignals((request) => supervisor.stop(request));
  const passOn = withoutEchoes(() => void passOnUnsharedInterrupt(supervisor));
  const hold = (): void => holdSignals([...supervisor.manifest.forwardSignals, ...OTHER_FATAL_SIGNALS]);
  hold();
  // That is what supervisord's users send it for. With a terminal, it says that the terminal has gone.
  const reloadsOnHangup = supervisor.manifest.spec.format === 'supervisord' && !supervisor.host.hasTerminal();
  supervisor.events.subscribe(({ type }) => type === 'tree-reloaded' && hold());
  handleSignals((signal) => {
    if (supervisor.manifest.forwardSignals.includes(signal)) void supervisor.processes.forward(signal);
    else if (signal === 'SIGHUP' && reloadsOnHangup) void reloadOnHangup(supervisor);
    else if (STOP_SIGNALS.includes(signal) || OTHER_FATAL_SIGNALS.includes(signal)) {
      heard.add(signal);
      if (ignoreCtrlC && signal === 'SIGINT') passOn(signal);
      else stop(signal);
    }
  });
  return heard;
}

async function reloadOnHangup(supervisor: Supervisor): Promise<void> {
  await (await import('../../supervisor/reload/unattended.ts')).reloadUnattended(supervisor);
}

function stopOnInternalErrors(supervisor: Supervisor): void {
  let first = true;
  process.on('uncaughtException', (thrown) => {
    if (!first) return;
    first = false;
    const error = toError(thrown);
    setTimeout(() => abandonOutputAndExit(1), STOP_AFTER_INTERNAL_ERROR_MS);
    supervisor.warn(`internal error: ${error.stack}`);
    supervisor.fail(`jann had an internal error: ${error.message}`);
  });
}

async function serveControl(
  supervisor: Supervisor,
  manifest: string,
  instance: string | undefined,
): Promise<ControlSocket | undefined> {
  try {
    const control = await openControlSocket(supervisor, manifest, instance, observerShares(supervisor));
    supervisor.commonEnv.JANN_SOCKET = control.socket;
    return control;
  } catch (error) {
    if (error instanceof InstanceTakenError) throw new CliError(error.message);
    supervisor.commonEnv.JANN_SOCKET = '';
    supervisor.warn(`commands such as \`jann status\` cannot reach this run: ${toError(error).message}`);
    return undefined;
  }
}

async function serveHealth(supervisor: Supervisor, address: string): Promise<Process> {
  const [{ healthServer }, { treeMetrics }] = await Promise.all([
    import('../../control/health.ts'),
    import('../../control/tree-metrics.ts'),
  ]);
  const shares = observerShares(supervisor);
  const source = { ready: () => supervisor.ready, metrics: () => treeMetrics(supervisor) };
  const instance = healthServer(source, supervisor.boundary, () => shares().health);
  const serving = await serveAt(instance, address, '--health');
  supervisor.events.emit({ type: 'tree-notice', message: `health and metrics are at http://${addressOf(instance)}` });
  return serving;
}
