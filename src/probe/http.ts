import { once } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { isLocalName, lookupOptions } from './connect.ts';
import type { Check, ProbeTarget } from './probe.ts';

export function httpCheck({ http, status, headers }: Extract<ProbeTarget, { http: string }>): Check {
  const url = new URL(http);
  const passes = (code: number): boolean => (status ? status.includes(code) : code >= 200 && code < 400);
  // A local server's certificate is rarely made out to localhost, and loopback traffic cannot be intercepted.
  const local = isLocalName(url.hostname) || /^(127(\.\d+){3}|\[::1\])$/.test(url.hostname);
  const options = { headers, agent: false, rejectUnauthorized: !local, ...lookupOptions(url.hostname) };
  return {
    // The user, the password and the query may be secrets.
    description: `http ${url.origin}${url.pathname}`,
    async attempt(abort) {
      const { get } = url.protocol === 'https:' ? await import('node:https') : await import('node:http');
      const request = get(url, options).on('error', () => {});
      try {
        const [{ statusCode = 0 }] = (await once(request, 'response', { signal: abort })) as [IncomingMessage];
        if (!passes(statusCode)) throw new Error(`status ${statusCode}`);
      } finally {
        request.destroy();
      }
    },
  };
}
