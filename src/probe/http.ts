import { once } from 'node:events';
import type { ClientRequest, IncomingMessage } from 'node:http';
import { errorCode } from '../util/errors.ts';
import { lookupOptions } from './connect.ts';
import { staysOnThisMachine } from './destination.ts';
import type { Check, ProbeTarget } from './probe.ts';

/** curl sends both. Without them, dev servers give no fallback page and some firewalls refuse the request. */
const DEFAULT_HEADERS = { Accept: '*/*', 'User-Agent': 'jann' };
/** The status line of the final response, after any informational ones. */
const STATUS_LINE = /(?:^|\n\r?\n)HTTP\/1\.[01] +([2-9]\d\d)\s/;
const KEPT_CHARACTERS = 16 * 1024;

export function httpCheck({ http, status, headers }: Extract<ProbeTarget, { http: string }>): Check {
  const url = new URL(http);
  const passes = (code: number): boolean => (status ? status.includes(code) : code >= 200 && code < 400);
  const options = {
    headers: { ...DEFAULT_HEADERS, ...headers },
    agent: false,
    // A local server's certificate is rarely made out to localhost, and loopback traffic cannot be intercepted.
    rejectUnauthorized: !staysOnThisMachine(url.hostname),
    ...lookupOptions(url.hostname),
  };
  return {
    // The user, the password and the query may be secrets.
    description: `http ${url.origin}${url.pathname}`,
    async attempt(abort) {
      const { get } = url.protocol === 'https:' ? await import('node:https') : await import('node:http');
      const request = get(url, options).on('error', () => {});
      try {
        const code = await statusOf(request, abort);
        if (!passes(code)) throw new Error(`status ${code}`);
      } finally {
        request.destroy();
      }
    },
  };
}

/** Node refuses headers that curl takes, such as very long ones or lines that end in LF. Only the status matters here. */
async function statusOf(request: ClientRequest, abort: AbortSignal): Promise<number> {
  let received = '';
  request.on('socket', (socket) =>
    socket.prependListener('data', (chunk: Buffer) => {
      received += chunk.toString('latin1', 0, KEPT_CHARACTERS - received.length);
    }),
  );
  try {
    const [{ statusCode = 0 }] = (await once(request, 'response', { signal: abort })) as [IncomingMessage];
    return statusCode;
  } catch (error) {
    const isRefusedByParser = errorCode(error)?.startsWith('HPE_');
    const code = isRefusedByParser ? STATUS_LINE.exec(received)?.[1] : undefined;
    if (code === undefined) throw error;
    return Number(code);
  }
}
