import { readdirSync, readlinkSync } from 'node:fs';
import { type AddressInfo, createServer, type Server } from 'node:net';
import { errorCode } from '../util/errors.ts';
import { hasProcfs, listPids, readProcess, readProcFile } from './linux/procfs.ts';
import { isLinux } from './native.ts';

/** Linux refuses a loopback address while the wildcard is bound. The BSDs allow it, so there both are tried. */
const HOSTS = isLinux ? ['127.0.0.1', '::1'] : ['127.0.0.1', '::1', '0.0.0.0', '::'];
const MAX_ATTEMPTS = 200;

function listen(port: number, host: string): Promise<Server> {
  return new Promise((resolve, reject) => {
    const server = createServer((socket) => socket.destroy()).once('error', reject);
    server.listen({ port, host, exclusive: true }, () => resolve(server));
  });
}

/** Whether something listens on `port`. It is found by binding, so that whatever listens is not disturbed. */
export async function isPortTaken(port: number): Promise<boolean> {
  for (const host of HOSTS) {
    try {
      (await listen(port, host)).close();
    } catch (error) {
      if (errorCode(error) === 'EADDRINUSE') return true;
    }
  }
  return false;
}

/** The first of `count` consecutive free ports, none of them in `reserved`. */
export async function findFreePorts(count: number, reserved: ReadonlySet<number>): Promise<number> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const server = await listen(0, '127.0.0.1');
    const first = (server.address() as AddressInfo).port;
    server.close();
    let port = first;
    while (port < first + count && port <= 65535 && !reserved.has(port) && !(await isPortTaken(port))) port++;
    if (port === first + count) return first;
  }
  throw new Error(`cannot find ${count} free ports in a row`);
}

/** The process that listens on `port`, where the system tells. */
export function findListener(port: number): { pid: number; name: string } | undefined {
  if (!hasProcfs()) return undefined;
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
    // Another user's process, or one that is closing its files: what was read will do.
  }
  return files;
}
