import { constants } from 'node:os';

/** An error like those of Node's own system calls. */
export function systemError(errno: number | keyof typeof constants.errno): Error {
  const number = typeof errno === 'number' ? errno : constants.errno[errno];
  // `util.getSystemErrorName` lacks some, such as ENOEXEC.
  const code = Object.entries(constants.errno).find(([, known]) => known === number)?.[0] ?? `errno ${number}`;
  return Object.assign(new Error(code), { code, errno: -number });
}
