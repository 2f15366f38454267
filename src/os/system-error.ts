import { constants } from 'node:os';
import { getSystemErrorName } from 'node:util';

/** An error like those of Node's own system calls. */
export function systemError(errno: number | keyof typeof constants.errno): Error {
  const negative = -(typeof errno === 'number' ? errno : constants.errno[errno]);
  const code = getSystemErrorName(negative);
  return Object.assign(new Error(code), { code, errno: negative });
}
