import { setTimeout as delay, setImmediate as nextTurn } from 'node:timers/promises';
import type { ControlClient } from '../../../control/client.ts';
import type { Outcome, TerminalMessage } from '../../../control/protocol.ts';
import type { WindowSize } from '../../../os/stdio/pty.ts';
import type { Bytes } from '../../../supervisor/events.ts';
import { RawTerminal } from './raw-terminal.ts';

/** Ctrl-], also as the keyboard protocols of kitty and xterm send it once a member has turned them on. */
const DETACH_KEY = /\x1d|\x1b\[93;5u|\x1b\[27;5;93~/;
const CTRL_C = '\x03';
/** Left out of old output: questions, whose answers would reach the member as keys, and erasing the scrollback. */
const NOT_REPLAYED =
  /\x1b(?:\[(?:[?>=]?[\d;]*(?:[cnt]|\$p)|\?u|>0?q|3J)|\][\d;]*\?(?:\x07|\x1b\\)|P[$+]q[^\x1b]*\x1b\\|c)/g;
const KEYS_PER_REQUEST = 64 * 1024;
/** How long detaching waits for the keys before it to be delivered. */
const LAST_KEYS_MS = 1000;

/**
 * Connects our terminal to a member's until the detach key, `abort`, or the member's end. Resolves with which it was,
 * once the terminal is restored. Throws a `ControlError` if the run refuses.
 */
export async function attachTerminal(client: ControlClient, name: string, abort?: AbortSignal): Promise<Outcome> {
  const detached = new AbortController();
  const detach = (): void => detached.abort();
  abort?.addEventListener('abort', detach);
  let session: Session | undefined;
  try {
    for await (const message of client.stream('GET /attach', { name, ...ownSize() }, detached.signal)) {
      if (message.type === 'terminal-closed') return message;
      if (message.type === 'attached') session = new Session(client, message, detach);
      else if (message.type === 'terminal-output') session?.terminal.write(atob(message.data));
      else if (message.type === 'terminal-state') session?.noteRunning(message.running);
      else session?.terminal.say('some output was skipped, because it came too fast');
    }
    return detached.signal.aborted
      ? { exitCode: 0, message: `detached from ${name}` }
      : { exitCode: 1, message: 'the connection to the run was lost' };
  } finally {
    abort?.removeEventListener('abort', detach);
    session?.close();
    // Node stops reading a paused stdin a tick later, even if somebody has begun to listen again by then.
    await nextTurn();
  }
}

/** Sends our keys and our window's size to the member. */
class Session {
  readonly terminal: RawTerminal;
  readonly #client: ControlClient;
  readonly #id: number;
  readonly #name: string;
  readonly #detach: () => void;
  #running: boolean;
  #closed = false;
  #unsent: Bytes = '';
  /** Requests go one at a time, so that they arrive in order. */
  #requests: Promise<unknown> = Promise.resolve();

  constructor(client: ControlClient, attached: Extract<TerminalMessage, { type: 'attached' }>, detach: () => void) {
    const { id, name, running, others, recent } = attached;
    this.#client = client;
    this.#id = id;
    this.#name = name;
    this.#detach = detach;
    this.#running = running;
    this.terminal = new RawTerminal((keys) => this.#onKeys(keys), detach);
    this.terminal.say(`attached to ${name}${others > 0 ? `, shared with ${others} more` : ''}; Ctrl-] detaches`);
    this.terminal.write(atob(recent).replace(NOT_REPLAYED, ''));
    if (!running) this.terminal.say(`waiting for ${name} to start`);
    process.stdout.on('resize', this.#onResize);
  }

  noteRunning(running: boolean): void {
    this.#running = running;
    this.terminal.undoModes();
    this.terminal.say(`${this.#name} has ${running ? 'started' : 'exited'}`);
  }

  close(): void {
    this.#closed = true;
    process.stdout.off('resize', this.#onResize);
    this.terminal.restore();
  }

  #onKeys(keys: Bytes): void {
    const end = keys.search(DETACH_KEY);
    this.#unsent += end < 0 ? keys : keys.slice(0, end);
    this.#request(() => this.#sendKeys());
    // With no process to take it, Ctrl-C would do nothing at all.
    if (end >= 0 || (!this.#running && keys.includes(CTRL_C)))
      void Promise.race([this.#requests, delay(LAST_KEYS_MS)]).then(this.#detach);
  }

  async #sendKeys(): Promise<void> {
    while (this.#unsent) {
      const data = btoa(this.#unsent.slice(0, KEYS_PER_REQUEST));
      this.#unsent = this.#unsent.slice(KEYS_PER_REQUEST);
      const { taken } = await this.#client.call('POST /keys', { id: this.#id, data });
      if (!taken && this.#running) throw new Error(`${this.#name} is not reading its input`);
    }
  }

  readonly #onResize = (): void =>
    this.#request(() => this.#client.call('POST /resize', { id: this.#id, ...ownSize() }));

  #request(send: () => Promise<unknown>): void {
    this.#requests = this.#requests.then(send).catch(({ message }: Error) => {
      this.#unsent = '';
      if (!this.#closed && this.#running) this.terminal.say(`some input was dropped: ${message}`);
    });
  }
}

function ownSize(): WindowSize {
  return { columns: process.stdout.columns || 80, rows: process.stdout.rows || 24 };
}
