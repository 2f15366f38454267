import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';

/** macOS has none. There only `stateOf`, `isAlive` and `processesWith` work, through ps. */
export const HAS_PROC = existsSync('/proc/self');

const ps = (...args) => spawnSync('ps', args, { encoding: 'latin1', maxBuffer: 2 ** 28 }).stdout;

function read(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'latin1');
  } catch {
    return '';
  }
}

/** The state letter of a process, or undefined if there is none. */
export const stateOf = (pid) =>
  HAS_PROC ? /\) (\w)[^)]*$/.exec(read(pid, 'stat'))?.[1] : ps('-o', 'state=', '-p', pid).trim()[0];

export const isAlive = (pid) => ![undefined, 'Z', 'X'].includes(stateOf(pid));

export const commandOf = (pid) => read(pid, 'cmdline').replaceAll('\0', ' ').trim();

export const residentMiB = (pid) => Number(/VmRSS:\s+(\d+)/.exec(read(pid, 'status'))[1]) / 1024;

export const bytesWritten = (pid) => Number(/wchar: (\d+)/.exec(read(pid, 'io'))[1]);

/** The living processes that inherited `entry` (NAME=value) in their environment. */
export function processesWith(entry) {
  if (!HAS_PROC) {
    const lines = ps('axeww', '-o', 'pid=', '-o', 'command=').split('\n');
    return lines.filter((line) => line.includes(entry)).map((line) => Number.parseInt(line, 10));
  }
  return readdirSync('/proc')
    .map(Number)
    .filter((pid) => pid > 1 && read(pid, 'environ').includes(entry) && isAlive(pid));
}

export function killQuietly(pid, signal = 'SIGKILL') {
  try {
    process.kill(pid, signal);
  } catch {
    // It has ended already.
  }
}

export const sessionOf = (pid) => Number(/\) \w \d+ \d+ (\d+)[^)]*$/.exec(read(pid, 'stat'))?.[1]);

export const environmentOf = (pid) => read(pid, 'environ').split('\0').filter(Boolean);

export const parentOf = (pid) => Number(/^PPid:\s+(\d+)/m.exec(read(pid, 'status'))?.[1]);

/** Zombies too. */
export const childrenOf = (parent) =>
  readdirSync('/proc')
    .map(Number)
    .filter((pid) => pid > 1 && parentOf(pid) === parent);
