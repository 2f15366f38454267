import { spawnSync } from 'node:child_process';
import { isatty } from 'node:tty';
import { abi } from '../abi.ts';
import { native } from '../native.ts';

/** More than a `struct termios` takes on any system. */
const TERMIOS_BYTES = 256;
const TCSANOW = 0;
const OPOST = 1;
/**
 * Byte offsets in `struct termios`: of `c_oflag`, of `c_lflag`, and of the keys besides Ctrl-Z that send signals.
 * `noKey` is the value that turns a key off.
 */
const TERMIOS = {
  linux: { outputFlags: 4, localFlags: 12, ISIG: 0x01, otherKeys: [17 + 0, 17 + 1], noKey: 0 },
  darwin: { outputFlags: 8, localFlags: 24, ISIG: 0x80, otherKeys: [32 + 8, 32 + 9, 32 + 11], noKey: 0xff },
}[abi.name];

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
  changeSettings(fd, (settings) => {
    settings.writeUInt8(settings.readUInt8(TERMIOS.outputFlags) & ~OPOST, TERMIOS.outputFlags);
  });
}

/** Makes a terminal in raw mode send SIGTSTP for Ctrl-Z again. That reaches our whole job, such as an `npm run` above us. */
export function enableSuspendKey(fd: number): void {
  changeSettings(fd, (settings) => {
    settings.writeUInt8(settings.readUInt8(TERMIOS.localFlags) | TERMIOS.ISIG, TERMIOS.localFlags);
    for (const key of TERMIOS.otherKeys) settings.writeUInt8(TERMIOS.noKey, key);
  });
}

/** Does nothing without native calls, or if `fd` is no terminal. */
function changeSettings(fd: number, change: (settings: Buffer) => void): void {
  const settings = Buffer.alloc(TERMIOS_BYTES);
  if (tcgetattr()?.(fd, settings) !== 0) return;
  change(settings);
  tcsetattr()?.(fd, TCSANOW, settings);
}
