import { disableOutputProcessing } from '../../../os/stdio/terminal-settings.ts';
import { watchTerminal } from '../../../os/stdio/terminal-watchdog.ts';
import { TerminalModes } from '../../../output/terminal-modes.ts';
import { toBytes } from '../../../output/text.ts';
import type { Bytes } from '../../../supervisor/events.ts';

/** Our terminal while it is lent to a member. It is put back by `restore`, or however the process ends. */
export class RawTerminal {
  readonly #modes = new TerminalModes();
  readonly #watchdog = watchTerminal();
  readonly #onKeys: (keys: Buffer) => void;
  readonly #onHangUp: () => void;
  #midLine = false;

  constructor(onKeys: (keys: Bytes) => void, onHangUp: () => void) {
    // The dashboard leaves stdin decoding UTF-8.
    this.#onKeys = (keys: Buffer | string) => onKeys(Buffer.from(keys).toString('latin1'));
    this.#onHangUp = onHangUp;
    const { stdin, stdout } = process;
    for (const stream of [stdin, stdout]) if (stream.listenerCount('error') === 0) stream.on('error', () => {});
    process.on('exit', this.restore);
    stdin.setRawMode(true);
    // The member's own terminal has already turned newlines into what it wants.
    disableOutputProcessing(0);
    stdin.on('data', this.#onKeys).on('end', onHangUp).resume().ref();
  }

  write(bytes: Bytes): void {
    if (!bytes) return;
    this.#modes.see(bytes);
    this.#watchdog.setUndo(this.#modes.undoing);
    this.#midLine = !bytes.endsWith('\n');
    process.stdout.write(bytes, 'latin1');
  }

  /** Writes a line of jann's own. */
  say(text: string): void {
    this.write(`${this.#midLine ? '\r\n' : ''}jann: ${toBytes(text)}\r\n`);
  }

  /** Undoes what the member has done, such as hiding the cursor or switching screens. */
  undoModes(): void {
    process.stdout.write(this.#modes.undo(), 'latin1');
  }

  readonly restore = (): void => {
    process.off('exit', this.restore);
    this.undoModes();
    if (this.#midLine) this.write('\r\n');
    process.stdin.off('data', this.#onKeys).off('end', this.#onHangUp).pause().setRawMode(false);
    this.#watchdog.dismiss();
  };
}
