import type { Survivor } from './process-info.ts';
import type { Reaper } from './process-table.ts';
import type { ExitStatus } from './process-tree.ts';

/** Follows the top-level processes of a daemon: which is the main one, and how it ended. */
export class DaemonWatch {
  mainPid: number | undefined;
  readonly #reaper: Reaper | undefined;
  readonly #onExit: () => void;
  #exit: ExitStatus | undefined;

  /** `onExit` is called when a top-level process that we had adopted is reaped. */
  constructor(reaper: Reaper | undefined, onExit: () => void) {
    this.#reaper = reaper;
    this.#onExit = onExit;
  }

  /**
   * The status of the first main process that failed, or else of the last. When a master crashes, one of its workers
   * is the main process for a moment, and that worker's status must not hide the crash.
   */
  get exit(): ExitStatus | undefined {
    return this.#exit;
  }

  /** Takes the top-level processes, oldest first. Returns whether SIGCHLD will report the end of each of them. */
  update(topLevel: readonly Survivor[]): boolean {
    this.mainPid = topLevel[0]?.pid ?? this.mainPid;
    const adopted = this.#reaper?.active ? topLevel.filter(({ parent }) => parent === process.pid) : [];
    for (const { pid } of adopted) {
      const isMain = pid === this.mainPid;
      this.#reaper?.onExit(pid, (status) => {
        if (isMain && (this.#exit?.code === 0 || !this.#exit)) this.#exit = status;
        this.#onExit();
      });
    }
    return adopted.length > 0 && adopted.length === topLevel.length;
  }
}
