import { setTimeout as delay } from 'node:timers/promises';
import { kill } from './kill.ts';
import { ignores, isShellWithoutTrap, type Survivor } from './process-info.ts';
import type { TreeProcesses } from './tree-processes.ts';
import type { TreeSignaller } from './tree-signaller.ts';

/** A stop signal waits no longer than this for a snapshot. */
const SNAPSHOT_WAIT_MS = 2000;
const POLL_MS = 25;

/** Signals the leader of a process tree, with its process group if it has one. */
export class LeaderSignaller {
  readonly #processes: TreeProcesses;
  readonly #killAll: () => void;
  #keepsLeader = false;

  constructor(processes: TreeProcesses, killAll: () => void) {
    this.#killAll = killAll;
    this.#processes = processes;
  }

  async stop(stop: TreeSignaller): Promise<void> {
    const processes = this.#processes;
    const { pid, detached, holdsTerminal } = processes.leader;
    const gentle = stop.signal !== 'SIGKILL';
    const snapshots = gentle && processes.comeFromSnapshots;
    // macOS hides the marks of its own programs, so descendants are noted while their parents still live.
    // The group is suspended for that time, so that it does no more than if it had been signalled at once.
    if (snapshots) {
      if (detached) kill(-pid, 'SIGSTOP');
      await Promise.race([processes.survivors(), delay(SNAPSHOT_WAIT_MS, undefined, { ref: false })]);
    }
    const leader = processes.leaderAlive && holdsTerminal && gentle ? processes.read(pid) : undefined;
    if (leader && isShellWithoutTrap(leader, stop.signal)) {
      this.#keepsLeader = true;
      kill(pid, 'SIGSTOP');
      // SIGSTOP takes a moment to act, and until then the stop signal would still kill the shell.
      for (let reads = 0; !snapshots && reads < 10_000 && processes.read(pid)?.running; reads++);
      void this.#keepLeaderUntilLast(stop.signal);
    }
    if (processes.leaderAlive) stop.send(processes.leaderTarget, { thenContinue: !this.#keepsLeader });
  }

  /** Continues every process, except a leader that `stop` keeps suspended. Past a deadline it kills them instead. */
  async resume(): Promise<void> {
    const processes = this.#processes;
    const survivors = await processes.survivors();
    if (processes.areOverdue) {
      this.#killAll();
      return;
    }
    for (const { pid } of survivors) kill(pid, 'SIGCONT');
    if (processes.leaderAlive && !this.#keepsLeader) kill(processes.leaderTarget, 'SIGCONT');
  }

  /** Keeps a wrapping shell suspended until the rest of its group has stopped. Its end would send them SIGHUP. */
  async #keepLeaderUntilLast(signal: NodeJS.Signals): Promise<void> {
    const processes = this.#processes;
    const { pid } = processes.leader;
    await this.resume();
    const stopping = (survivor: Survivor): boolean => survivor.group === pid && !ignores(survivor, signal);
    while (processes.leaderAlive && (await processes.survivors()).some(stopping)) await delay(POLL_MS);
    this.#keepsLeader = false;
    if (processes.leaderAlive) kill(pid, 'SIGCONT');
  }
}
