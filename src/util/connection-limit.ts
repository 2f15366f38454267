import type { Socket } from 'node:net';

/** How much may wait in memory, in all, for clients that are slow to read a finished response. */
const UNREAD = { bytes: 32 * 1024 * 1024, graceMs: 1000 };

/**
 * Bounds the connections of one listener. When it is full, a new connection takes the place of the one that has been
 * idle longest, so that clients who connect and say nothing, or read nothing, cannot lock the others out.
 */
export class ConnectionLimit {
  readonly #most: () => number;
  readonly #farewell: string | undefined;
  /** When each became idle, earliest first. */
  readonly #idle = new Map<Socket, number>();
  readonly #busy = new Set<Socket>();

  /** `farewell` is written to a connection that is turned away, unless that is in the middle of a response. */
  constructor(most: () => number, farewell?: string) {
    this.#most = most;
    this.#farewell = farewell;
  }

  /** Counts a new connection. It is closed at once if all the others are busy. */
  admit(socket: Socket): void {
    socket.on('error', () => {}).once('close', () => this.#forget(socket));
    this.#idle.set(socket, performance.now());
    const most = this.#most();
    for (const oldest of this.#idle.keys()) {
      if (this.#idle.size + this.#busy.size <= most) return;
      this.#evict(oldest);
    }
  }

  /** Keeps a connection from being evicted. */
  markBusy(socket: Socket): void {
    if (this.#idle.delete(socket)) this.#busy.add(socket);
  }

  /** Call it once a whole response has been handed to the connection. */
  markIdle(socket: Socket): void {
    if (!this.#busy.delete(socket)) return;
    this.#idle.set(socket, performance.now());
    if (socket.writableLength > 0) this.#evictSlowReaders();
  }

  #evictSlowReaders(): void {
    let unread = [...this.#idle.keys()].reduce((sum, socket) => sum + socket.writableLength, 0);
    for (const [socket, since] of this.#idle) {
      if (unread <= UNREAD.bytes || performance.now() - since < UNREAD.graceMs) return;
      if (socket.writableLength === 0) continue;
      unread -= socket.writableLength;
      this.#evict(socket);
    }
  }

  #evict(socket: Socket): void {
    this.#forget(socket);
    if (this.#farewell && socket.writable && socket.writableLength === 0) socket.write(this.#farewell);
    socket.destroy();
  }

  #forget(socket: Socket): void {
    this.#idle.delete(socket);
    this.#busy.delete(socket);
  }
}
