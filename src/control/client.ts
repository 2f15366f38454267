import { once } from 'node:events';
import { Agent, type IncomingMessage, request } from 'node:http';
import type { Message } from './protocol.ts';

export class ControlError extends Error {
  override readonly name = 'ControlError';
  /** The HTTP status of a refusal. Absent if the run went away without an answer. */
  readonly status: number | undefined;

  constructor(message: string, status?: number) {
    super(message);
    this.status = status;
  }
}

type Input = Readonly<Record<string, unknown>>;
export type RouteName = `${'GET' | 'POST'} /${string}`;

/** Talks to one running tree. */
export class ControlClient {
  readonly #socketPath: string;
  readonly #agent = new Agent({ keepAlive: true, timeout: 30_000 });

  constructor(socketPath: string) {
    this.#socketPath = socketPath;
  }

  async call<Result>(route: RouteName, input: Input = {}, abort?: AbortSignal): Promise<Result> {
    for await (const result of this.stream(route, input, abort)) return result as Result;
    throw new ControlError('the run ended without an answer');
  }

  /** The lines of a response. It ends early, without an error, if the run goes away. */
  async *stream(route: RouteName, input: Input = {}, abort?: AbortSignal): AsyncGenerator<Message> {
    const response = await this.#send(route, input, abort);
    const refused = response.statusCode !== 200;
    for await (const line of linesOf(response)) {
      const message = JSON.parse(line);
      if (refused) throw new ControlError(message.error, response.statusCode);
      yield message;
    }
  }

  async #send(route: RouteName, input: Input, signal: AbortSignal | undefined): Promise<IncomingMessage> {
    const [method, path] = route.split(' ');
    const given = Object.entries(input).flatMap(([key, value]): [string, string][] =>
      value === undefined ? [] : [[key, String(value)]],
    );
    const query = method === 'GET' ? `?${new URLSearchParams(given)}` : '';
    const sent = request({ socketPath: this.#socketPath, agent: this.#agent, method, path: path + query, signal });
    sent.on('error', () => {}).end(method === 'GET' ? undefined : JSON.stringify(input));
    try {
      return ((await once(sent, 'response')) as [IncomingMessage])[0];
    } catch {
      throw new ControlError('the run ended without an answer');
    }
  }
}

async function* linesOf(response: IncomingMessage): AsyncGenerator<string> {
  let unfinished = '';
  try {
    // A reader that stops after the one line that it expects leaves the connection fit to be used again.
    for await (const text of response.setEncoding('utf8').iterator({ destroyOnReturn: false })) {
      const lines = (unfinished + text).split('\n');
      unfinished = lines.pop() as string;
      yield* lines;
    }
  } catch {
    // The connection was cut.
  } finally {
    response.on('error', () => {}).resume();
  }
}
