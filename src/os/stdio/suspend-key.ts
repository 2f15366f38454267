import { abi } from '../abi.ts';
import { native } from '../native.ts';

/** The byte offsets in `struct termios` of `c_lflag` and of the other keys that send signals, and their values. */
const TERMIOS = {
  linux: { localFlags: 12, ISIG: 0x01, otherKeys: [17 + 0, 17 + 1], disabled: 0 },
  darwin: { localFlags: 24, ISIG: 0x80, otherKeys: [32 + 8, 32 + 9, 32 + 11], disabled: 0xff },
};
const TCSANOW = 0;

const tcgetattr = native('int tcgetattr(int fd, void *termios)');
const tcsetattr = native('int tcsetattr(int fd, int when, const void *termios)');

/** Makes a terminal in raw mode send SIGTSTP for Ctrl-Z again. That reaches our whole job, such as an `npm run` above us. */
export function enableSuspendKey(fd: number): void {
  const { localFlags, ISIG, otherKeys, disabled } = TERMIOS[abi.name];
  const termios = Buffer.alloc(128);
  if (tcgetattr()?.(fd, termios) !== 0) return;
  termios.writeUInt8(termios.readUInt8(localFlags) | ISIG, localFlags);
  for (const key of otherKeys) termios.writeUInt8(disabled, key);
  tcsetattr()?.(fd, TCSANOW, termios);
}
