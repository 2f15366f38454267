import { type ChildProcess, spawn } from 'node:child_process';
import { noteOwnChild } from './own-children.ts';

interface Witness {
  readonly child: ChildProcess;
  /** Resolves with the signal that ended it. */
  readonly end: Promise<unknown>;
}

/**
 * Tells Ctrl-C, which the terminal sends to our whole process group, from a SIGINT that was sent to us alone. Node does
 * not say where a signal came from, so an idle `cat` is kept in our group, to see whether it dies of it too.
 */
export class InterruptWitness {
  #current: Witness | undefined;
  #wanted = false;

  /** Call it before a child is started in our process group, and `dismiss` once that has gone. */
  start(): void {
    this.#wanted = true;
    this.#current = startCat();
  }

  /** Whether such a child has had a SIGINT with us since the last call. `undefined` if no `cat` was there to see. */
  async sawInterrupt(): Promise<boolean | undefined> {
    const asked = this.#current;
    if (!asked) return this.#wanted ? undefined : false;
    this.#current = startCat();
    // The first fatal signal decides how a process ends, even if it has not been scheduled since.
    asked.child.kill('SIGKILL');
    const signal = await asked.end;
    return signal === 'SIGINT' || (signal === 'SIGKILL' ? false : undefined);
  }

  async dismiss(): Promise<void> {
    const last = this.#current;
    this.#wanted = false;
    this.#current = undefined;
    last?.child.kill('SIGKILL');
    await last?.end;
  }
}

function startCat(): Witness | undefined {
  try {
    // Its stdin reaches EOF if we die.
    const child = spawn('cat', { cwd: '/', env: { PATH: '/usr/bin:/bin' }, stdio: ['pipe', 'ignore', 'ignore'] });
    child.on('error', () => {});
    noteOwnChild(child);
    const end = new Promise((resolve) => child.once('exit', (_, signal) => resolve(signal)));
    return child.pid === undefined ? undefined : { child, end };
  } catch {
    return undefined;
  }
}
