import { once } from 'node:events';
import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

const MOST_PIPELINED = 32;

/**
 * Answers the requests of each connection one at a time, each once the response before it has been written. Node would
 * start them all at once, and keep every response in memory. A connection that sends too many ahead is closed.
 * `answer` must not reject.
 */
export function oneAtATime(
  answer: (request: IncomingMessage, response: ServerResponse) => Promise<void>,
): RequestListener {
  const waiting = new WeakMap<Socket, number>();
  const waitingOn = (socket: Socket): number => waiting.get(socket) ?? 0;
  return async (request, response) => {
    const { socket } = request;
    // Node gives a response its socket once the one before it has been written.
    if (!response.socket) {
      if (waitingOn(socket) >= MOST_PIPELINED) return void socket.destroy();
      waiting.set(socket, waitingOn(socket) + 1);
      await once(response, 'socket').catch(() => socket.destroy());
      waiting.set(socket, waitingOn(socket) - 1);
    }
    if (!socket.destroyed) await answer(request, response);
  };
}
