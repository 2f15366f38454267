import { readdirSync, readlinkSync } from 'node:fs';
import { listPids, readProcess, readProcFile } from './procfs.ts';

/** The process that listens on `port`, if it is one whose open files we may read. */
export function findListener(port: number): { pid: number; name: string } | undefined {
  const LISTENING = '0A';
  const sockets = ['net/tcp', 'net/tcp6']
    .flatMap((table) => (readProcFile('self', table) ?? '').split('\n'))
    .map((row) => row.trim().split(/\s+/))
    .filter(([, local, , state]) => state === LISTENING && Number.parseInt(local?.split(':')[1] ?? '', 16) === port)
    .map((fields) => `socket:[${fields[9]}]`);
  const pid = listPids().find((candidate) => openFiles(candidate).some((file) => sockets.includes(file)));
  return pid === undefined ? undefined : readProcess(pid);
}

function openFiles(pid: number): string[] {
  const files: string[] = [];
  try {
    for (const fd of readdirSync(`/proc/${pid}/fd`)) files.push(readlinkSync(`/proc/${pid}/fd/${fd}`));
  } catch {
    // Another user's process, or one that is closing its files: use what was read so far.
  }
  return files;
}
