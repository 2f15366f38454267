import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { GUARDIAN_SCRIPT } from './guardian-script.ts';
import { kill } from './kill.ts';
import { markLocation, NO_MARK, withMark } from './mark.ts';
import { noteOwnChild } from './own-children.ts';
import { hasProcfs } from './procfs.ts';

export const GUARDIAN_SHELL = '/bin/sh';
/** A guardian that keeps dying is replaced no more often than this. */
const REPLACE_EVERY_MS = 100;

/** Our side of the one helper that kills our children if we die. */
class Guardian {
  /** What the helper has been told, by slot, so that a replacement can be told again. */
  readonly #slots: (string | undefined)[] = [];
  readonly #freeSlots: number[] = [];
  #helper: ChildProcess | undefined;
  #startedAt = -Infinity;
  #wanted = false;

  /** Call it before starting a child, whose mark then covers it from its first moment. */
  ensure(): void {
    if (this.#wanted) return;
    this.#wanted = true;
    this.#start();
  }

  /** Has `target`, a pid or minus a process group, killed if we die. Returns a function that calls that off. */
  watch(target: number): () => void {
    const slot = this.#freeSlots.pop() ?? this.#slots.length;
    const line = `watch ${slot} ${target}\n`;
    this.#slots[slot] = line;
    this.#tell(line);
    return () => {
      if (this.#slots[slot] !== line) return;
      this.#slots[slot] = undefined;
      this.#freeSlots.push(slot);
      this.#tell(`forget ${slot}\n`);
    };
  }

  /** Ends the helper, once nothing is left for it to do. */
  async dismiss(): Promise<void> {
    const helper = this.#helper;
    this.#wanted = false;
    if (helper?.pid === undefined) return;
    helper.ref();
    kill(-helper.pid, 'SIGKILL');
    await once(helper, 'exit');
  }

  #tell(line: string): void {
    this.#helper?.stdin?.write(line);
  }

  #start(): void {
    if (!this.#wanted || this.#helper) return;
    this.#startedAt = performance.now();
    const { file, prefix } = markLocation();
    // It has a session of its own, none of our output, and no "jann" in its command line for `pkill -f` to match.
    // It bears no mark, or the guardian of a jann that runs this one would kill it before it has done its work.
    const helper = withMark(NO_MARK, (variables) =>
      spawn(GUARDIAN_SHELL, ['-c', 'eval "$SCRIPT"', 'guardian', hasProcfs() ? file : '', prefix], {
        cwd: '/',
        env: { ...process.env, ...variables, SCRIPT: GUARDIAN_SCRIPT, PATH: `/usr/bin:/bin:${process.env.PATH}` },
        stdio: ['pipe', 'ignore', 'ignore'],
        detached: true,
      }),
    );
    helper.on('error', () => {}).unref();
    helper.stdin?.on('error', () => {});
    if (helper.pid === undefined) return;
    (helper.stdin as Socket).unref();
    noteOwnChild(helper);
    helper.once('exit', () => this.#replace());
    this.#helper = helper;
    this.#tell(this.#slots.join(''));
  }

  #replace(): void {
    this.#helper = undefined;
    const wait = this.#startedAt + REPLACE_EVERY_MS - performance.now();
    if (wait > 0) setTimeout(() => this.#start(), wait).unref();
    else this.#start();
  }
}

export const guardian: Guardian = new Guardian();
