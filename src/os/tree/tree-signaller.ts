import { kill } from './kill.ts';
import { ignores, type Survivor } from './process-info.ts';

/** Delivers one stop signal to the processes of a tree, once to each, however often they are scanned. */
export class TreeSignaller {
  readonly signal: NodeJS.Signals;
  readonly #signalled = new Set<number>();
  readonly #sentSigterm = new Set<number>();

  constructor(signal: NodeJS.Signals) {
    this.signal = signal;
  }

  /**
   * `target` is a pid, or minus a process group. SIGKILL is repeated, to reach what was forked in the meantime.
   * A suspended process acts on no other signal until it is continued, so SIGCONT follows.
   */
  send(target: number, { thenContinue = true } = {}): void {
    if (this.#signalled.has(target) && this.signal !== 'SIGKILL') return;
    this.#signalled.add(target);
    if (kill(target, this.signal) && thenContinue && this.signal !== 'SIGKILL') kill(target, 'SIGCONT');
  }

  /** Signals the process groups of `survivors`. */
  sendToAll(survivors: readonly Survivor[], ownSession: number | undefined): void {
    // Another session holds only our descendants. In our own session, a group may hold unrelated processes too.
    const targets = survivors.map(({ pid, group, session }) => (session === ownSession ? pid : -group));
    for (const target of new Set(targets)) this.send(target);
    if (this.signal === 'SIGTERM') return;
    // A shell starts its background jobs with SIGINT and SIGQUIT ignored, so those get SIGTERM instead.
    for (const survivor of survivors) {
      if (!ignores(survivor, this.signal) || this.#sentSigterm.has(survivor.pid)) continue;
      this.#sentSigterm.add(survivor.pid);
      kill(survivor.pid, 'SIGTERM');
    }
  }
}
