import { plainReason } from '../../util/errors.ts';
import { kill } from '../tree/kill.ts';
import type { Helper } from './helper.ts';

const FIRST_BACKOFF_MS = 50;
const LONGEST_BACKOFF_MS = 1000;
/** A helper that has run for this long counts as working. */
const STEADY_MS = 1000;

export interface HelperSource {
  /** Gives `undefined` on a machine that cannot have a guardian. Throws, or rejects, if this attempt failed. */
  start(): Helper | Promise<never> | undefined;
  warn(message: string): void;
}

/** Keeps the guardian's process running: replaces it when it dies, and retries with backoff until that works. */
export class HelperKeeper {
  readonly #source: HelperSource;
  readonly #briefing: () => string;
  #helper: Helper | undefined;
  #wanted = false;
  #failures = 0;
  #warned = false;
  #timer: NodeJS.Timeout | undefined;

  /** `briefing` gives the lines that each new helper is told first. */
  constructor(source: HelperSource, briefing: () => string) {
    this.#source = source;
    this.#briefing = briefing;
  }

  keepRunning(): void {
    if (this.#wanted) return;
    this.#wanted = true;
    this.#start();
  }

  tell(lines: string): void {
    this.#helper?.input.write(lines);
  }

  async dismiss(): Promise<void> {
    const helper = this.#helper;
    this.#wanted = false;
    this.#helper = undefined;
    clearTimeout(this.#timer);
    if (!helper) return;
    kill(-helper.pid, 'SIGKILL');
    // Nothing else may be keeping the event loop alive.
    const timer = setInterval(() => {}, 1000);
    await helper.exit;
    clearInterval(timer);
  }

  #start(): void {
    if (this.#helper) return;
    const failed = (error: unknown): void => this.#retry(`cannot be started (${plainReason(error)})`);
    try {
      const started = this.#source.start();
      if (started instanceof Promise) started.catch(failed);
      else if (started) this.#adopt(started);
    } catch (error) {
      failed(error);
    }
  }

  #adopt(helper: Helper): void {
    this.#helper = helper;
    this.tell(this.#briefing());
    if (this.#failures > 0) this.#after(STEADY_MS, () => this.#recovered());
    void helper.exit.then(() => {
      if (this.#helper !== helper) return;
      // Kill the dead helper's timer too. It would fire at a deadline that can no longer be extended.
      kill(-helper.pid, 'SIGKILL');
      this.#helper = undefined;
      if (this.#failures++ === 0) this.#start();
      else this.#retry('keeps ending');
    });
  }

  #retry(problem: string): void {
    if (!this.#wanted || this.#helper) return;
    this.#after(Math.min(FIRST_BACKOFF_MS * 2 ** this.#failures++, LONGEST_BACKOFF_MS), () => this.#start());
    if (this.#warned) return;
    this.#warned = true;
    this.#source.warn(
      `the guardian ${problem}; until it is back, members would outlive a jann that is killed or frozen`,
    );
  }

  #recovered(): void {
    if (this.#warned) this.#source.warn('the guardian is back');
    this.#failures = 0;
    this.#warned = false;
  }

  #after(ms: number, action: () => void): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, ms).unref();
  }
}
