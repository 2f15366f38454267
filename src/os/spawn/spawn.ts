import { errorCode, plainReason } from '../../util/errors.ts';
import { isRoot } from '../../util/is-root.ts';
import type { Registrar } from '../guardian/registrar.ts';
import type { Platform } from '../platform.ts';
import { type ChildStdio, openChildStdio } from '../stdio/child-stdio.ts';
import type { DescendantScanner } from '../tree/descendant-scanner.ts';
import { SystemProcessTree } from '../tree/system-process-tree.ts';
import { type Child, type Launch, SpawnError, type SpawnOptions } from './child.ts';
import { type CommandLine, toArgv } from './command-line.ts';
import { findProgram } from './find-program.ts';
import type { InterruptWitness } from './interrupt-witness.ts';
import type { Launched, LaunchRequest } from './launcher.ts';
import { checkDescriptorReserve, describeShortage } from './resource-limits.ts';
import type { RunningChildren } from './running-children.ts';
import { asUser } from './users.ts';

/** The parts of a Host that keep track of its children. */
interface HostParts {
  readonly platform: Platform;
  readonly registrar: Registrar;
  readonly scanner: DescendantScanner | undefined;
  readonly children: RunningChildren;
  readonly witness: InterruptWitness;
}

/** What these mean once `findProgram` has found nothing wrong. */
const EXEC_FAILURES: Partial<Record<string, string>> = {
  ENOENT: 'its interpreter is missing, or a file that the interpreter needs',
  ENOEXEC: 'it is not a program for this system (exec format error)',
  E2BIG: 'its arguments and variables are too long (argument list too long)',
};

/** `Host.spawn` for real processes. */
export async function spawnChild(
  line: CommandLine,
  launch: Launch,
  { wiring, daemon = false, priority = 'normal', beforeSpawn, afterSpawn }: SpawnOptions,
  { platform: { marks, reaper, fastLauncher, withGroups }, registrar, scanner, children, witness }: HostParts,
): Promise<Child> {
  const argv = toArgv(line, launch.shell);
  const detached = !(wiring.inherit && wiring.foreground);
  const ownGroup = wiring.inherit && wiring.ownGroup;
  const cwd = launch.inheritCwd ? undefined : launch.cwd;
  const { mark, entry: guardianEntry } = registrar.register(launch.deadlines);
  let childStdio: ChildStdio | undefined;
  let launched: Launched;
  // What `beforeSpawn` throws is the caller's own, and is passed on as it is.
  let inCallback = false;
  try {
    childStdio = openChildStdio(wiring, launch.user);
    checkDescriptorReserve(priority);
    const request = { cwd, stdio: childStdio.stdio, terminal: childStdio.terminal, detached, ownGroup };
    const needsNodeForUser = launch.user && isRoot() && !withGroups;
    const fast = needsNodeForUser ? undefined : fastLauncher?.(request);
    const launcher = fast ?? (await import('./launch-with-execa.ts')).launchWithExeca;
    // Node cannot give a child a group of its own within our session.
    if (!detached && !(ownGroup && fast)) witness.start();
    const program = (): Pick<LaunchRequest, 'path' | 'argv'> => {
      const found = findProgram(argv, { cwd, env: launch.env });
      const wrapped = daemon && marks.carrier.wrapDaemon?.(mark, found.argv);
      return wrapped ? { argv: wrapped } : found;
    };
    inCallback = true;
    beforeSpawn?.();
    inCallback = false;
    const result = withUmask(launch.umask, () =>
      marks.carrier.withMark(mark, (variables) =>
        asUser(launch.user, withGroups, (ids) =>
          launcher({
            ...request,
            ...program(),
            ...ids,
            env: variables ? { ...launch.env, ...variables } : launch.env,
          }),
        ),
      ),
    );
    launched = 'pid' in result ? result : await result;
  } catch (error) {
    childStdio?.abandon();
    guardianEntry.release();
    if (!detached) await witness.dismiss();
    throw inCallback ? error : explain(error, argv[0] ?? '');
  }

  const { pid, exit } = launched;
  const holdsTerminal = childStdio.terminal !== undefined;
  const tree = new SystemProcessTree(
    { pid, mark, detached, exit, holdsTerminal, daemon, deadlines: launch.deadlines },
    { guardianEntry, scanner, reaper },
  );
  children.add(tree, launch.deadlines);
  const { release, ...ends } = childStdio.connect(launched);
  const closed = tree.gone.then(async () => {
    for (const reader of Object.values(ends.readers)) {
      await reader?.drain();
      reader?.close();
    }
    release();
    if (!detached) await witness.dismiss();
  });
  afterSpawn?.();
  return { ...ends, tree, closed };
}

/** A child can get a mask only by inheriting it, so ours is changed for the moment of the spawn. */
function withUmask<T>(mask: number | undefined, spawn: () => T): T {
  if (mask === undefined) return spawn();
  const own = process.umask(mask);
  try {
    return spawn();
  } finally {
    process.umask(own);
  }
}

function explain(error: unknown, program: string): SpawnError {
  if (error instanceof SpawnError) return error;
  const reason = describeShortage(error) ?? EXEC_FAILURES[errorCode(error) ?? ''] ?? plainReason(error);
  return new SpawnError(program, reason, 126, { cause: error });
}
