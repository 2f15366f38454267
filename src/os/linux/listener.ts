import { readdirSync, readlinkSync } from 'node:fs';
import type { Listeners } from '../host.ts';
import { listPids, readProcess, readProcFile } from './procfs.ts';

interface TcpSocket {
  /** In hex, as words of four bytes in the machine's own byte order. */
  readonly address: string;
  readonly port: number;
  readonly isListening: boolean;
  /** What a descriptor of it links to. */
  readonly link: string;
}

const ROW = /^ *\d+: (\w+):(\w+) \S+ (\w+)(?: +\S+){5} +(\d+)/gm;
const LISTENING = '0A';
/** The wildcards, 127.0.0.1 (also mapped to IPv6) and ::1, in either byte order. */
const SERVES_LOCALHOST = /^(0+|(0{16}(FFFF0000|0000FFFF))?(0100007F|7F000001)|0{24}(01000000|00000001))$/;

function tcpSockets(): TcpSocket[] {
  return ['net/tcp', 'net/tcp6']
    .flatMap((table) => [...(readProcFile('self', table) ?? '').matchAll(ROW)])
    .map(([, address = '', port = '', state, inode]) => ({
      address,
      port: Number.parseInt(port, 16),
      isListening: state === LISTENING,
      link: `socket:[${inode}]`,
    }));
}

export function portsInUse(): Set<number> {
  return new Set(tcpSockets().map(({ port }) => port));
}

/** The process that listens on `port`, if it is one whose open files we may read. */
export function findListener(port: number): { pid: number; name: string } | undefined {
  const links = tcpSockets().flatMap((socket) => (socket.isListening && socket.port === port ? [socket.link] : []));
  const pid = listPids().find((candidate) => openFiles(candidate).some((file) => links.includes(file)));
  return pid === undefined ? undefined : readProcess(pid);
}

export function localListeners(): Listeners {
  const sockets = tcpSockets().filter(({ isListening, address }) => isListening && SERVES_LOCALHOST.test(address));
  const ports = new Set(sockets.map(({ port }) => port));
  let holders: Set<string> | undefined;
  return {
    has: (port) => ports.has(port),
    isHeldBy(port, leader) {
      holders ??= sessionsHolding(sockets);
      return holders.has(`${port} ${leader}`);
    },
  };
}

/** "PORT SESSION" for each process that has one of `sockets` open. */
function sessionsHolding(sockets: readonly TcpSocket[]): Set<string> {
  const portOf = new Map(sockets.map(({ link, port }) => [link, port]));
  const holdings = listPids().flatMap((pid) =>
    openFiles(pid).flatMap((file) => (portOf.has(file) ? [`${portOf.get(file)} ${readProcess(pid)?.session}`] : [])),
  );
  return new Set(holdings);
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
