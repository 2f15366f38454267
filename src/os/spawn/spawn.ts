import { existsSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { errorCode, plainReason } from '../../util/errors.ts';
import { type Deadline, guardian } from '../guardian/guardian.ts';
import { canLaunchDirectly, launchDirectly } from '../linux/posix-spawn.ts';
import { type ChildStdio, type Ends, openChildStdio, type Wiring } from '../stdio/child-stdio.ts';
import { newMark, withMark } from '../tree/mark.ts';
import { ProcessTree } from '../tree/process-tree.ts';
import { type CommandLine, toArgv } from './command-line.ts';
import type { Launched } from './launcher.ts';
import { asUser, type User } from './users.ts';

export type { StreamName } from '../stdio/child-stdio.ts';

/** Where and how a command runs. Its probes and its stop command run the same way. */
export interface Launch {
  readonly cwd: string;
  /** The whole environment. */
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly shell?: string | undefined;
  readonly user?: User | undefined;
  readonly deadlines?: readonly Deadline[];
}

export interface Child extends Omit<Ends, 'release'> {
  readonly tree: ProcessTree;
  /** Resolves once the whole process tree is gone and its output has been delivered. */
  readonly closed: Promise<void>;
}

export class SpawnError extends Error {
  override readonly name = 'SpawnError';
  /** As in a shell: 127 when the program was not found, otherwise 126. */
  readonly exitCode: 126 | 127;

  constructor(program: string, reason: string, exitCode: 126 | 127 = 126) {
    super(`cannot run ${program}: ${reason}`);
    this.exitCode = exitCode;
  }
}

/** Starts a command in a session and process group of its own. Rejects with a `SpawnError`. */
export async function spawnChild(line: CommandLine, launch: Launch, wiring: Wiring): Promise<Child> {
  const argv = toArgv(line, launch.shell);
  const detached = !(wiring.inherit && wiring.foreground);
  const mark = newMark();
  const guardianEntry = guardian.watch(mark, launch.deadlines);
  let childStdio: ChildStdio | undefined;
  let launched: Launched;
  try {
    childStdio = openChildStdio(wiring, launch.user);
    const request = { argv: childStdio.wrap?.(argv) ?? argv, cwd: launch.cwd, stdio: childStdio.stdio, detached };
    const direct = !launch.user && canLaunchDirectly(request);
    const launcher = direct ? launchDirectly : (await import('./launch-with-execa.ts')).launchWithExeca;
    const result = withMark(mark, (variables) =>
      asUser(launch.user, (ids) =>
        launcher({ ...request, ...ids, env: variables ? { ...launch.env, ...variables } : launch.env }),
      ),
    );
    launched = 'pid' in result ? result : await result;
  } catch (error) {
    childStdio?.abandon();
    guardianEntry.release();
    throw explain(error, argv[0] ?? '', launch.cwd);
  }

  const { pid, exit } = launched;
  const tree = new ProcessTree({
    pid,
    mark,
    detached,
    exit,
    guardianEntry,
    holdsTerminal: childStdio.wrap !== undefined,
  });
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
