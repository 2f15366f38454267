import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { Control } from '../supervisor/control.ts';
import { RequestError } from '../supervisor/request-error.ts';
import type { Supervisor } from '../supervisor/supervisor.ts';
import { toError } from '../util/errors.ts';
import { HTTP_STATUS } from './protocol.ts';
import { Reply } from './reply.ts';
import { routes } from './routes.ts';

const ROUTES = new Map(Object.entries(routes));
const LARGEST_BODY_BYTES = 1024 * 1024;
/** For a client that connects and then does not finish a request. */
const IDLE_MS = 60_000;

/** HTTP for the clients of the control socket. */
export class Api {
  readonly #supervisor: Supervisor;
  readonly #control: Control;
  readonly #server: Server;
  readonly #replies = new Set<Reply>();

  constructor(supervisor: Supervisor) {
    this.#supervisor = supervisor;
    this.#control = new Control(supervisor);
    this.#server = createServer({ keepAliveTimeout: 0 }, (request, response) => void this.#answer(request, response));
    this.#server.setTimeout(IDLE_MS);
  }

  accept(client: Socket): void {
    this.#server.emit('connection', client);
    client.resume();
  }

  /** Resolves once all pending responses are written, or once no progress has been made for `ms`. */
  async drain(ms: number): Promise<void> {
    const pendingBytes = (): number => [...this.#replies].reduce((sum, reply) => sum + reply.pendingBytes, 0);
    await new Promise(setImmediate);
    for (
      let [least, since] = [pendingBytes(), performance.now()];
      least > 0 && performance.now() - since < ms;
      await delay(5)
    ) {
      if (pendingBytes() < least) [least, since] = [pendingBytes(), performance.now()];
    }
  }

  async #answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const reply = new Reply(response);
    this.#replies.add(reply);
    response.once('close', () => this.#replies.delete(reply));
    const [path = '', query] = (request.url ?? '').split('?', 2);
    try {
      const route = ROUTES.get(`${request.method} ${path}`);
      if (!route)
        throw new RequestError('unknown', `there is no such route; there are ${[...ROUTES.keys()].join(', ')}`);
      const input = request.method === 'GET' ? Object.fromEntries(new URLSearchParams(query)) : await readBody(request);
      request.setTimeout(0);
      if (!reply.gone.aborted)
        await route.serve(input, { supervisor: this.#supervisor, control: this.#control, gone: reply.gone }, reply);
    } catch (error) {
      if (error instanceof RequestError) reply.json({ error: error.message }, HTTP_STATUS[error.reason]);
      else if (!reply.gone.aborted) {
        reply.json({ error: toError(error).message }, 500);
        this.#supervisor.warn(`the control request ${path} failed: ${toError(error).message}`);
      }
    }
  }
}

function readBody(request: IncomingMessage): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('error', () => reject(new RequestError('invalid', 'the request was cut short')));
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= LARGEST_BODY_BYTES) chunks.push(chunk);
    });
    request.on('end', () => {
      if (size > LARGEST_BODY_BYTES)
        return reject(new RequestError('invalid', 'the body is larger than the limit of 1 MiB'));
      try {
        resolve(size === 0 ? {} : JSON.parse(Buffer.concat(chunks).toString()));
      } catch {
        reject(new RequestError('invalid', 'the body is not JSON'));
      }
    });
  });
}
