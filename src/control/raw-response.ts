/** A whole HTTP response that refuses a request, for a connection that the HTTP server does not get to answer. */
export function rawRefusal(status: 500 | 503, error: string): string {
  const body = `${JSON.stringify({ error })}\n`;
  return [
    `HTTP/1.1 ${status} ${status === 500 ? 'Internal Server Error' : 'Service Unavailable'}`,
    'content-type: application/json',
    `content-length: ${Buffer.byteLength(body)}`,
    'connection: close',
    '',
    body,
  ].join('\r\n');
}
