import { spawnSync } from 'node:child_process';
import { isatty } from 'node:tty';
import { abi } from '../abi.ts';
import { native } from '../native.ts';

/** More than a `struct termios` takes on any system. */
const TERMIOS_BYTES = 256;
const TCSANOW = 0;
/** The byte offset of `c_oflag` in `struct termios`. */
const OUTPUT_FLAGS = { linux: 4, darwin: 8 };
const OPOST = 1;

const tcgetattr = native('int tcgetattr(int fd, void *settings)');
const tcsetattr = native('int tcsetattr(int fd, int when, void *settings)');

/**
 * Notes the settings of the terminal on `fd`, such as echo and raw mode. Returns a function that puts them back, or,
 * without native calls, has `stty` set the usual ones.
 */
export function saveTerminalSettings(fd: number): () => void {
  if (!isatty(fd)) return () => {};
  const settings = Buffer.alloc(TERMIOS_BYTES);
  if (tcgetattr()?.(fd, settings) === 0) return () => void tcsetattr()?.(fd, TCSANOW, settings);
  return () => void spawnSync('stty', ['sane'], { stdio: [fd, 'ignore', 'ignore'], timeout: 1000 });
}

/** Has a terminal show bytes as they are. In Node's raw mode it still adds a carriage return to each newline. */
export function disableOutputProcessing(fd: number): void {
  const settings = Buffer.alloc(TERMIOS_BYTES);
  if (tcgetattr()?.(fd, settings) !== 0) return;
  settings.writeUInt8(settings.readUInt8(OUTPUT_FLAGS[abi.name]) & ~OPOST, OUTPUT_FLAGS[abi.name]);
  tcsetattr()?.(fd, TCSANOW, settings);
}
