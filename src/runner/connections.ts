import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Http2Session } from 'node:http2';
import type { Server, Socket } from 'node:net';

/** It also tells of the requests that the `request` event does not, such as those that go to `checkContinue`. */
const REQUEST_CHANNEL = 'http.server.request.start';

interface Exchange {
  readonly server: Server;
  readonly socket: Socket;
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
}

/** The connections of a listening server. It can close each of them as soon as that cuts off no response. */
export class Connections {
  readonly #server: Server & { closeIdleConnections?: () => void };
  readonly #sockets = new Set<Socket>();
  readonly #sessions = new Set<Http2Session>();
  /** By HTTP/1 connection that has a response to finish: its last exchange. Pipelined ones finish in order. */
  readonly #busy = new Map<Socket, Exchange>();
  /** The responses that we have made the last of their connection. */
  readonly #madeLast = new WeakSet<ServerResponse>();
  #draining = false;
  #sweep: NodeJS.Immediate | undefined;

  constructor(instance: Server) {
    this.#server = instance;
    instance.on('connection', this.#onSocket).on('secureConnection', this.#onSocket).on('session', this.#onSession);
    subscribe(REQUEST_CHANNEL, this.#onRequest);
  }

  /** Accepts no more, and closes each connection once it is idle. Resolves when all are closed. */
  async drain(): Promise<void> {
    this.#draining = true;
    const closed = new Promise((resolve) => this.#sparingBusy(() => this.#server.close(resolve)));
    for (const exchange of this.#busy.values()) this.#makeLast(exchange);
    for (const session of this.#sessions) session.close();
    // Node does not count a connection as idle until it has made a request.
    for (const socket of this.#sockets) if (socket.bytesRead === 0 && !socket.bytesWritten) socket.destroy();
    await closed;
    clearImmediate(this.#sweep);
    this.#server.off('connection', this.#onSocket).off('secureConnection', this.#onSocket);
    this.#server.off('session', this.#onSession);
    unsubscribe(REQUEST_CHANNEL, this.#onRequest);
  }

  destroyAll(): void {
    for (const socket of this.#sockets) socket.destroy();
  }

  /**
   * Only Node's parser knows that no request is on its way in, so Node chooses the idle connections. But it counts one
   * as idle once `end` has been called on its response, however much of that is unsent. So those are shielded from it.
   */
  #sparingBusy(closeIdle: () => void): void {
    const busy = [...this.#busy.keys()];
    for (const socket of busy) socket.destroy = () => socket;
    try {
      closeIdle();
    } finally {
      for (const socket of busy) Reflect.deleteProperty(socket, 'destroy');
    }
  }

  /** Has the response say `Connection: close`, and close its connection when it has been sent. */
  #makeLast(exchange: Exchange): void {
    const { socket, request, response } = exchange;
    const mark = (): void => {
      if (this.#busy.get(socket) !== exchange || response.headersSent || !response.shouldKeepAlive) return;
      response.shouldKeepAlive = false;
      this.#madeLast.add(response);
    };
    const hasBody = Number(request.headers['content-length']) > 0 || 'transfer-encoding' in request.headers;
    // Closing a socket that still receives resets it, and the client may then lose the response.
    if (hasBody && !request.complete) request.prependOnceListener('end', mark);
    else mark();
  }

  readonly #closeIdleSoon = (): void => {
    if (!this.#draining) return;
    this.#sweep ??= setImmediate(() => {
      this.#sweep = undefined;
      this.#sparingBusy(() => this.#server.closeIdleConnections?.());
    });
  };

  readonly #onSocket = (socket: Socket): void => {
    this.#sockets.add(socket);
    socket.once('close', () => {
      this.#sockets.delete(socket);
      this.#busy.delete(socket);
    });
  };

  /** Closing an HTTP/2 session sends GOAWAY, and lets its open streams finish. */
  readonly #onSession = (session: Http2Session): void => {
    this.#sessions.add(session.once('close', () => this.#sessions.delete(session)));
    if (this.#draining) session.close();
  };

  readonly #onRequest = (message: unknown): void => {
    const exchange = message as Exchange;
    const { server, socket, request, response } = exchange;
    if (server !== this.#server) return;
    const earlier = this.#busy.get(socket)?.response;
    if (earlier && this.#madeLast.has(earlier) && !earlier.headersSent) earlier.shouldKeepAlive = true;
    this.#busy.set(socket, exchange);
    if (this.#draining) this.#makeLast(exchange);
    response.once('close', () => {
      if (this.#busy.get(socket) === exchange) this.#busy.delete(socket);
      if (!request.complete) request.once('end', this.#closeIdleSoon);
      this.#closeIdleSoon();
    });
  };
}
