import { randomUUID } from 'node:crypto';
import type { Client, Metadata } from '@grpc/grpc-js';
import { type Extras, type Intent, readExtras, writeIntent } from './metadata.ts';
import { type Calls, locketService } from './protocol.ts';

/** The channels whose latest answer came from a server that understands intents. */
const understanding = new WeakSet<Client>();

/** One or more calls to one server, within one deadline. */
export class Exchange {
  readonly #channel: Client;
  readonly #abort: AbortSignal | undefined;
  readonly #deadline: number;

  constructor(channel: Client, abort: AbortSignal | undefined, deadline: number) {
    this.#channel = channel;
    this.#abort = abort;
    this.#deadline = deadline;
  }

  /** False until the server has answered once. A server that ignores an intent does a plain Lock or Release. */
  get understandsIntents(): boolean {
    return understanding.has(this.#channel);
  }

  send<Name extends keyof Calls>(
    name: Name,
    request: Calls[Name][0],
    intent?: Intent,
  ): Promise<Calls[Name][1] & Extras> {
    const { path, requestSerialize, responseDeserialize } = locketService[name];
    const [channel, abort] = [this.#channel, this.#abort];
    const metadata = writeIntent(intent);
    metadata.set('uuid', randomUUID());
    return new Promise((resolve, reject) => {
      abort?.throwIfAborted();
      let extras: Extras | undefined;
      const cancel = (): void => call.cancel();
      const call = channel.makeUnaryRequest(
        path,
        requestSerialize,
        responseDeserialize,
        request,
        metadata,
        { deadline: this.#deadline },
        (error, reply) => {
          abort?.removeEventListener('abort', cancel);
          if (extras) understanding.add(channel);
          else understanding.delete(channel);
          if (error) reject(error);
          else resolve({ ...reply, ...extras });
        },
      );
      call.on('metadata', (headers: Metadata) => {
        extras = readExtras(headers);
      });
      abort?.addEventListener('abort', cancel);
    });
  }
}
