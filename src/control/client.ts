import { once } from 'node:events';
import { Agent, type IncomingMessage, request } from 'node:http';
import { errorCode } from '../util/errors.ts';
import { sleep } from '../util/sleep.ts';
import { type SkippedMessage, TOO_MANY_CLIENTS } from './protocol.ts';
import type { routes } from './routes.ts';
import { FROZEN_AFTER_MS, freezes } from './watchdog.ts';

export class ControlError extends Error {
  override readonly name = 'ControlError';
  /** The HTTP status of a refusal, or 504 for a run that is frozen. Absent if the run went away without an answer. */
  readonly status: number | undefined;

  constructor(message: string, status?: number) {
    super(message);
    this.status = status;
  }
}

// Only the table's types are imported, so a client loads none of the server's code.
type RouteName = keyof typeof routes;
type TypesOf<Name extends RouteName> = NonNullable<(typeof routes)[Name]['types']>;
type RoutesOfKind<Kind> = { [Name in RouteName]: TypesOf<Name>['kind'] extends Kind ? Name : never }[RouteName];
type DeepReadonly<T> = { readonly [Key in keyof T]: DeepReadonly<T[Key]> };
type InputOf<Name extends RouteName> = DeepReadonly<TypesOf<Name>['input']>;
type AnswerOf<Name extends RouteName> = TypesOf<Name>['answer'];
/** The input may be left out if none of its fields is required. */
type ArgumentsOf<Name extends RouteName> =
  Record<never, never> extends InputOf<Name>
    ? [input?: InputOf<Name>, abort?: AbortSignal]
    : [input: InputOf<Name>, abort?: AbortSignal];

/** How long to keep trying a run that has too many clients. Jobs wait for their turn in any case, so they have no limit. */
const BUSY = { patienceMs: 5000, firstPauseMs: 10, longestPauseMs: 500 };

const FROZEN =
  `jann has not answered for ${FROZEN_AFTER_MS / 1000}s: it is frozen, as by SIGSTOP, a debugger or a paused container, ` +
  'or the machine is overloaded. It may still carry out this request if it continues';
/** These may last for hours, and go on when a run that was suspended continues. */
const FOLLOWING: readonly RouteName[] = ['GET /logs', 'GET /events', 'GET /attach', 'POST /submit'];
/** These have no last message, so only HTTP shows whether all of one has come. */
const UNMARKED_END: readonly RouteName[] = ['GET /logs', 'GET /events'];

/** Talks to one running tree. */
export class ControlClient {
  readonly #socketPath: string;
  readonly #agent = new Agent({ keepAlive: true, timeout: 30_000 });

  constructor(socketPath: string) {
    this.#socketPath = socketPath;
  }

  /** The answer to a request. Throws a `ControlError` if it is refused, or if the run ends first. */
  async call<Name extends RoutesOfKind<'json'>>(
    route: Name,
    ...[input, abort]: ArgumentsOf<Name>
  ): Promise<AnswerOf<Name>> {
    for await (const answer of this.#request<AnswerOf<Name>>(route, input, abort)) return answer;
    throw new ControlError('the run ended without an answer');
  }

  /** The messages of a streamed response. If the run goes away they end early, and only logs and events then throw. */
  stream<Name extends RoutesOfKind<'stream'>>(
    route: Name,
    ...[input, abort]: ArgumentsOf<Name>
  ): AsyncGenerator<AnswerOf<Name> | SkippedMessage> {
    return this.#request(route, input, abort);
  }

  /** Whether the tree was started by 0.1.0, which lacks the routes and fields that were added since. */
  async isRelease010(abort?: AbortSignal): Promise<boolean> {
    try {
      await this.call('GET /instance', {}, abort);
      return false;
    } catch (error) {
      if (error instanceof ControlError && error.status === 404) return true;
      throw error;
    }
  }

  async *#request<Line>(route: RouteName, input: object = {}, abort?: AbortSignal): AsyncGenerator<Line> {
    const [cancel, watch] = [new AbortController(), new AbortController()];
    const onAbort = (): void => cancel.abort();
    if (abort?.aborted) onAbort();
    abort?.addEventListener('abort', onAbort);
    let frozen = false;
    void freezes(this.#socketPath, watch.signal).then((verdict) => {
      frozen = verdict;
      if (frozen) cancel.abort();
    });
    try {
      const response = await this.#sendPatiently(route, input, cancel.signal);
      if (FOLLOWING.includes(route)) watch.abort();
      yield* this.#messagesOf<Line>(response);
      if (UNMARKED_END.includes(route) && !response.complete && !cancel.signal.aborted)
        throw new ControlError('the connection to the run was lost');
    } catch (error) {
      if (!frozen) throw error;
    } finally {
      watch.abort();
      abort?.removeEventListener('abort', onAbort);
    }
    if (frozen) throw new ControlError(FROZEN, 504);
  }

  async *#messagesOf<Line>(response: IncomingMessage): AsyncGenerator<Line> {
    const refused = response.statusCode !== 200;
    for await (const line of linesOf(response)) {
      const message = JSON.parse(line);
      if (refused) throw new ControlError(message.error, response.statusCode);
      yield message;
    }
  }

  async #sendPatiently(route: RouteName, input: object, abort: AbortSignal): Promise<IncomingMessage> {
    const deadline = route === 'POST /submit' ? Infinity : performance.now() + BUSY.patienceMs;
    for (let pause = BUSY.firstPauseMs; ; pause = Math.min(pause * 2, BUSY.longestPauseMs)) {
      const response = await this.#send(route, input, abort);
      const isLate = performance.now() >= deadline;
      if (response && (response.statusCode !== 503 || isLate)) return response;
      response?.destroy();
      if (isLate || !(await sleep(pause * (0.5 + Math.random()), abort))) throw new ControlError(TOO_MANY_CLIENTS, 503);
    }
  }

  /** Resolves with nothing if the connection was turned away before the request had been read. */
  async #send(route: RouteName, input: object, signal: AbortSignal): Promise<IncomingMessage | undefined> {
    const [method, path] = route.split(' ');
    const given = Object.entries(input).flatMap(([key, value]): [string, string][] =>
      value === undefined ? [] : [[key, String(value)]],
    );
    const query = method === 'GET' ? `?${new URLSearchParams(given)}` : '';
    const sent = request({ socketPath: this.#socketPath, agent: this.#agent, method, path: path + query, signal });
    sent.on('error', () => {}).end(method === 'GET' ? undefined : JSON.stringify(input));
    try {
      return ((await once(sent, 'response')) as [IncomingMessage])[0];
    } catch (error) {
      if (wasNotRead(error)) return undefined;
      throw new ControlError('the run ended without an answer');
    }
  }
}

/**
 * A Unix socket gives EAGAIN while its backlog is full, and EPIPE or ECONNRESET if its peer closed it with data unread.
 * Node also gives the last code to a plain EOF, but without a system call.
 */
function wasNotRead(error: unknown): boolean {
  const fromSystem = error instanceof Error && 'syscall' in error;
  return fromSystem && ['EAGAIN', 'EPIPE', 'ECONNRESET'].includes(errorCode(error) ?? '');
}

async function* linesOf(response: IncomingMessage): AsyncGenerator<string> {
  let unfinished = '';
  try {
    // `call` stops reading after one line. The response is not destroyed then, so the connection can be reused.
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
