import { allNodes, UNNAMED_ROOT } from '../../manifest/manifest.ts';
import { formatWarning, ManifestError } from '../../manifest/source/problem.ts';
import type { Host } from '../../os/host.ts';
import { systemHost } from '../../os/system-host.ts';
import type { Signal, Signals } from '../../runner/signals.ts';
import { runEnvCommands } from '../../supervisor/env-commands.ts';
import { preflight } from '../../supervisor/preflight.ts';
import { Supervisor } from '../../supervisor/supervisor.ts';
import type { Listeners } from './events.ts';
import type { Loaded } from './load.ts';
import { StreamOutput } from './output.ts';
import { Requests } from './requests.ts';
import { type SuperviseOptions, TreeError } from './tree.ts';

export interface RunSetup {
  readonly loaded: Loaded;
  readonly options: SuperviseOptions;
  readonly listeners: Listeners;
  /** Called just before the first member starts. */
  readonly onStart: (requests: Requests) => void;
}

/** Any other signal becomes SIGTERM, as under `jann up`: SIGHUP would make many servers reload, and SIGQUIT dump core. */
const PASSED_ON: readonly Signal[] = ['SIGINT', 'SIGTERM', 'SIGKILL'];

/** One run of a manifest, inside a program that has other work and other children. */
export async function runManifest(setup: RunSetup, signals: Signals, ready: () => void): Promise<void> {
  const host = hostOfOneRun();
  const output = new StreamOutput(setup.options);
  try {
    const manifest = await setup.loaded.plan({ findPorts: host.findFreePorts });
    const failures = await runEnvCommands(manifest, { host, abort: signals.abort });
    const supervisor = new Supervisor({ manifest, host, output, watch: setup.options.watch });
    // This run has no control socket, and its members must not steer a jann that runs our program.
    supervisor.commonEnv.JANN_SOCKET = '';
    const problem = await preflight(manifest.root, supervisor.stores, host);
    if (problem) {
      await supervisor.stores.close();
      throw new TreeError(problem, 2);
    }
    output.attach(supervisor);
    report(supervisor, setup.listeners, ready);
    setup.onStart(new Requests(supervisor));
    for (const message of [...failures.map(formatWarning), ...warningsAbout(supervisor)]) supervisor.warn(message);
    await runToEnd(supervisor, signals);
    if (!signals.signalled) ready();
  } catch (error) {
    // Env files and `envCommands` are read for each run, so a manifest that has loaded can still be refused here.
    throw error instanceof ManifestError ? new TreeError(error.problems.map(formatWarning).join('\n'), 2) : error;
  } finally {
    await output.close();
    await host.releasePorts();
  }
}

function report({ events, boundary }: Supervisor, listeners: Listeners, ready: () => void): void {
  events.subscribe((event) => {
    if (event.type === 'tree-ready') ready();
    if ('name' in event && event.name === UNNAMED_ROOT) return;
    listeners.tell(event, (type, error) => boundary.report(`tell a listener of "${type}"`, error));
  });
}

function warningsAbout({ manifest, host }: Supervisor): string[] {
  const nodes = allNodes(manifest.root);
  const readers = nodes.filter((node) => 'stdin' in node && node.stdin);
  return [
    ...host.warnings(nodes.some((node) => node.lock ?? ('queue' in node && node.queue))),
    ...readers.map(({ name }) => `${name} does not get stdin, which belongs to the program that runs this tree`),
  ];
}

async function runToEnd(supervisor: Supervisor, signals: Signals): Promise<void> {
  const unsubscribe = signals.subscribe((signal) =>
    supervisor.stop({
      signal: PASSED_ON.includes(signal) ? signal : 'SIGTERM',
      reason: `the tree was sent ${signal}`,
      exitCode: 0,
      mindsTasks: true,
    }),
  );
  const { exitCode, reason, culprit } = await supervisor.run().finally(unsubscribe);
  if (exitCode !== 0) throw new TreeError(reason, exitCode, culprit?.lastLines);
}

/** The process's Host, which other runs and commands share. It notes the ports that this run takes from it. */
function hostOfOneRun(): Host & { releasePorts(): Promise<unknown> } {
  const shared = systemHost();
  const held = new Set<number>();
  return {
    ...shared,
    async findFreePorts(count, reserved, preferred) {
      const first = await shared.findFreePorts(count, reserved, preferred);
      for (let index = 0; index < count; index++) held.add(first + index);
      return first;
    },
    releasePort: async (port) => (held.delete(port) ? shared.releasePort(port) : undefined),
    releasePorts: () => Promise.all([...held].map(shared.releasePort)),
    // The shared Host would dismiss the guardian, and take the program's other children for orphans.
    close: async () => [],
  };
}
