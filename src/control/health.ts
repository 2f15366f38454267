import { createServer, type Server } from 'node:http';
import { coalesce } from '../util/coalesce.ts';
import { ConnectionLimit } from '../util/connection-limit.ts';
import type { ErrorBoundary } from '../util/error-boundary.ts';
import { oneAtATime } from './pipelining.ts';
import { formatMetrics, type Metric } from './prometheus.ts';

export interface HealthSource {
  ready(): boolean;
  metrics(): Promise<readonly Metric[]>;
}

type Answer = readonly [status: number, body: string | Buffer];

/** Anybody may be able to reach the port, so the reason goes only to the warning. */
const FAILED: Answer = [500, "internal error; the reason is in jann's output\n"];
const HEADERS = { 'content-type': 'text/plain; version=0.0.4; charset=utf-8', allow: 'GET, HEAD' };

/** A read-only server for /healthz, /readyz and /metrics. */
export function healthServer(source: HealthSource, boundary: ErrorBoundary, mostConnections: () => number): Server {
  // As a Buffer, one copy serves all the scrapes that share it.
  const metrics = coalesce(async () => Buffer.from(formatMetrics(await source.metrics())));
  const answer = async (method: string | undefined, path: string | undefined): Promise<Answer> => {
    if (method !== 'GET' && method !== 'HEAD') return [405, 'read-only\n'];
    if (path === '/healthz') return [200, 'ok\n'];
    if (path === '/readyz') return source.ready() ? [200, 'ready\n'] : [503, 'not ready\n'];
    if (path === '/metrics') return [200, await metrics()];
    return [404, 'try /healthz, /readyz or /metrics\n'];
  };
  const connections = new ConnectionLimit(mostConnections);
  const server = createServer(
    oneAtATime(async ({ method, url, socket }, response) => {
      const path = url?.split('?')[0];
      connections.markBusy(socket);
      const [status, body] = (await boundary.attemptAsync(`answer ${path}`, () => answer(method, path))) ?? FAILED;
      response.writeHead(status, HEADERS).end(body);
      connections.markIdle(socket);
    }),
  );
  server.on('connection', (socket) => connections.admit(socket));
  server.once('listening', () => server.on('error', (error) => boundary.report('serve health and metrics', error)));
  return server.setTimeout(30_000);
}
