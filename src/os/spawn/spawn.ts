import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { errorCode, plainReason } from '../../util/errors.ts';
import type { Guardian } from '../guardian/guardian.ts';
import type { Platform } from '../platform.ts';
import { type ChildStdio, openChildStdio } from '../stdio/child-stdio.ts';
import type { DescendantScanner } from '../tree/descendant-scanner.ts';
import { SystemProcessTree } from '../tree/system-process-tree.ts';
import { type Child, type Launch, SpawnError, type SpawnOptions } from './child.ts';
import { type CommandLine, toArgv } from './command-line.ts';
import type { Launched } from './launcher.ts';
import { asUser } from './users.ts';

/** The parts of a Host that keep track of its children. */
interface HostParts {
  readonly platform: Platform;
  readonly guardian: Guardian;
  readonly scanner: DescendantScanner | undefined;
}

/** `Host.spawn` for real processes. */
export async function spawnChild(
  line: CommandLine,
  launch: Launch,
  { wiring, daemon = false, beforeSpawn }: SpawnOptions,
  { platform: { marks, reaper, fastLauncher, withGroups }, guardian, scanner }: HostParts,
): Promise<Child> {
  const argv = toArgv(line, launch.shell);
  const detached = !(wiring.inherit && wiring.foreground);
  const mark = marks.next();
  const guardianEntry = guardian.watch(mark, launch.deadlines);
  let childStdio: ChildStdio | undefined;
  let launched: Launched;
  let inCallback = false;
  try {
    childStdio = openChildStdio(wiring, launch.user);
    const marked = (daemon && marks.carrier.wrapDaemon?.(mark, argv)) || argv;
    const request = { argv: childStdio.wrap?.(marked) ?? marked, cwd: launch.cwd, stdio: childStdio.stdio, detached };
    const launcher =
      (launch.user ? undefined : fastLauncher?.(request)) ?? (await import('./launch-with-execa.ts')).launchWithExeca;
    inCallback = true;
    beforeSpawn?.();
    inCallback = false;
    const result = marks.carrier.withMark(mark, (variables) =>
      asUser(launch.user, withGroups, (ids) =>
        launcher({ ...request, ...ids, env: variables ? { ...launch.env, ...variables } : launch.env }),
      ),
    );
    launched = 'pid' in result ? result : await result;
  } catch (error) {
    childStdio?.abandon();
    guardianEntry.release();
    throw inCallback ? error : explain(error, argv[0] ?? '', launch.cwd);
  }

  const { pid, exit } = launched;
  const holdsTerminal = childStdio.wrap !== undefined;
  const tree = new SystemProcessTree(
    { pid, mark, detached, exit, holdsTerminal, daemon },
    { guardianEntry, scanner, reaper },
  );
  const { release, ...ends } = childStdio.connect(launched);
  const closed = tree.gone.then(async () => {
    for (const reader of Object.values(ends.readers)) {
      await reader?.drain();
      reader?.close();
    }
    release();
  });
  return { ...ends, tree, closed };
}

function explain(error: unknown, program: string, cwd: string): SpawnError {
  if (!existsSync(cwd) || !statSync(cwd).isDirectory()) return new SpawnError(program, `there is no folder ${cwd}`);
  if (errorCode(error) !== 'ENOENT') return new SpawnError(program, plainReason(error));
  if (program.includes('/') && existsSync(resolve(cwd, program))) {
    return new SpawnError(program, 'its interpreter is missing (check its #! line, and for Windows line ends)');
  }
  return new SpawnError(program, program.includes('/') ? 'no such file' : 'command not found', 127);
}
