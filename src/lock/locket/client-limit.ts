import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Socket } from 'node:net';
import { ConnectionLimit } from '../../util/connection-limit.ts';

/** grpc-js keeps its listeners to itself. Node tells this channel of every connection that any listener accepts. */
const ACCEPTED = 'net.server.socket';

/**
 * Bounds the connections of a gRPC server. One that has made a call keeps its place, so connections that never finish
 * their handshake can push out only each other, and never the holder of a lock.
 */
export class ClientLimit {
  readonly #connections: ConnectionLimit;
  /** By peer, as grpc-js writes it. */
  readonly #sockets = new Map<string, Socket>();
  #port: number | undefined;

  constructor(most: number) {
    this.#connections = new ConnectionLimit(() => most);
  }

  start(port: number): void {
    this.#port = port;
    subscribe(ACCEPTED, this.#accepted);
  }

  stop(): void {
    unsubscribe(ACCEPTED, this.#accepted);
  }

  noteCall(peer: string): void {
    const socket = this.#sockets.get(peer);
    if (socket) this.#connections.markBusy(socket);
  }

  readonly #accepted = (message: unknown): void => {
    const { socket } = message as { socket: Socket };
    if (socket.localPort !== this.#port) return;
    const peer = `${socket.remoteAddress}:${socket.remotePort}`;
    this.#sockets.set(peer, socket);
    socket.once('close', () => this.#sockets.get(peer) === socket && this.#sockets.delete(peer));
    this.#connections.admit(socket);
  };
}
