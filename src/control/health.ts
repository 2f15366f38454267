import { createServer, type Server } from 'node:http';
import { formatMetrics, type Metric } from './prometheus.ts';

export interface HealthSource {
  ready(): boolean;
  metrics(): Promise<readonly Metric[]>;
}

/** A read-only server for /healthz, /readyz and /metrics. */
export function healthServer(source: HealthSource): Server {
  const answer = async (method: string | undefined, path: string | undefined): Promise<[number, string]> => {
    if (method !== 'GET' && method !== 'HEAD') return [405, 'read-only\n'];
    if (path === '/healthz') return [200, 'ok\n'];
    if (path === '/readyz') return source.ready() ? [200, 'ready\n'] : [503, 'not ready\n'];
    if (path === '/metrics') return [200, formatMetrics(await source.metrics())];
    return [404, 'try /healthz, /readyz or /metrics\n'];
  };
  const server = createServer(async (request, response) => {
    const [status, body] = await answer(request.method, request.url?.split('?')[0]);
    response
      .writeHead(status, { 'content-type': 'text/plain; version=0.0.4; charset=utf-8', allow: 'GET, HEAD' })
      .end(body);
  });
  // Anybody may be able to reach this port, and must not be able to use up the file descriptors that members need.
  server.maxConnections = 256;
  return server.setTimeout(30_000);
}
