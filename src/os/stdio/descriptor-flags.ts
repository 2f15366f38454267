import { constants } from 'node:fs';
import { native } from '../native.ts';

const [F_GETFD, F_SETFD, F_GETFL, F_SETFL] = [1, 2, 3, 4];
const FD_CLOEXEC = 1;

export const fcntl = native('int fcntl(int fd, int command, ...)');

/** `undefined` without native calls. */
export function closesOnExec(fd: number): boolean | undefined {
  const flags = fcntl()?.(fd, F_GETFD, 'int', 0);
  return flags === undefined ? undefined : (flags & FD_CLOEXEC) !== 0;
}

export function closeOnExec(fd: number): void {
  fcntl()?.(fd, F_SETFD, 'int', FD_CLOEXEC);
}

export function keepOnExec(fd: number): void {
  fcntl()?.(fd, F_SETFD, 'int', 0);
}

export function makeBlocking(fd: number): void {
  const flags = fcntl()?.(fd, F_GETFL, 'int', 0) ?? -1;
  if (flags >= 0 && flags & constants.O_NONBLOCK) fcntl()?.(fd, F_SETFL, 'int', flags & ~constants.O_NONBLOCK);
}
