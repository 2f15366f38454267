import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { Control } from '../supervisor/control.ts';
import { RequestError } from '../supervisor/request-error.ts';
import { reportOn, reportOnPools } from '../supervisor/state/report.ts';
import type { Supervisor } from '../supervisor/supervisor.ts';
import { coalesce } from '../util/coalesce.ts';
import type { ConnectionLimit } from '../util/connection-limit.ts';
import { toError } from '../util/errors.ts';
import { Attachments } from './attachments.ts';
import type { DescriptorShares } from './descriptor-shares.ts';
import { oneAtATime } from './pipelining.ts';
import { HTTP_STATUS, TOO_MANY_CLIENTS } from './protocol.ts';
import { Reply } from './reply.ts';
import { ReplyQuota } from './reply-quota.ts';
import type { RouteContext } from './route.ts';
import { ALWAYS_SERVED, routes } from './routes.ts';
import { Submissions } from './submission.ts';

const ROUTES = new Map(Object.entries(routes));
const LARGEST_BODY_BYTES = 1024 * 1024;
/** For a client that connects and then does not finish a request. */
const IDLE_MS = 60_000;
const DRAIN_POLL_MS = 5;

/** HTTP for the clients of the control socket. */
export class Api {
  readonly #context: Omit<RouteContext, 'gone'>;
  readonly #connections: ConnectionLimit;
  readonly #shares: () => DescriptorShares;
  readonly #quota: ReplyQuota;
  readonly #server: Server;
  readonly #replies = new Set<Reply>();
  /** The replies that may wait or stream for any length of time. */
  readonly #lasting = new Set<Reply>();

  constructor(supervisor: Supervisor, connections: ConnectionLimit, shares: () => DescriptorShares) {
    const reports = { tree: coalesce(() => reportOn(supervisor)), pools: coalesce(() => reportOnPools(supervisor)) };
    const control = new Control(supervisor);
    const attachments = new Attachments(supervisor, control);
    const submissions = new Submissions(control, supervisor.events);
    this.#context = { supervisor, control, attachments, submissions, reports };
    this.#connections = connections;
    this.#shares = shares;
    this.#quota = new ReplyQuota(() => shares().spools);
    this.#server = createServer(
      { keepAliveTimeout: 0 },
      oneAtATime((request, response) => this.#answer(request, response)),
    );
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
    let least = pendingBytes();
    let progressAt = performance.now();
    while (least > 0 && performance.now() - progressAt < ms) {
      await delay(DRAIN_POLL_MS);
      const pending = pendingBytes();
      if (pending < least) [least, progressAt] = [pending, performance.now()];
    }
  }

  async #answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { socket, method, url = '' } = request;
    const [path = '', query] = url.split('?', 2);
    const failed = (error: unknown): void =>
      this.#context.supervisor.boundary.report(`answer the control request ${path}`, error);
    const reply = new Reply(response, this.#quota, failed);
    this.#replies.add(reply);
    response.once('close', () => {
      this.#replies.delete(reply);
      this.#lasting.delete(reply);
      this.#connections.markIdle(socket);
    });
    try {
      const name = `${method} ${path}`;
      const route = ROUTES.get(name);
      if (!route)
        throw new RequestError('unknown', `there is no such route; there are ${[...ROUTES.keys()].join(', ')}`);
      const input = method === 'GET' ? Object.fromEntries(new URLSearchParams(query)) : await readBody(request);
      if (socket.destroyed) return;
      if (!ALWAYS_SERVED.has(name)) {
        if (this.#lasting.size >= this.#shares().lasting) throw new RequestError('busy', TOO_MANY_CLIENTS);
        this.#lasting.add(reply);
      }
      this.#connections.markBusy(socket);
      request.setTimeout(0);
      await route.serve(input, { ...this.#context, gone: reply.gone }, reply);
    } catch (error) {
      if (error instanceof RequestError) reply.json({ error: error.message }, HTTP_STATUS[error.reason]);
      else if (!reply.gone.aborted) {
        reply.json({ error: toError(error).message }, 500);
        failed(error);
      }
    }
    // A client that does not read its answer must not keep one of the connections that are held in reserve.
    if (response.writableEnded && !this.#lasting.has(reply)) this.#connections.markIdle(socket);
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
