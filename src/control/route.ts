import * as z from 'zod/mini';
import type { Control } from '../supervisor/control.ts';
import type { PoolReport } from '../supervisor/pools/capacity.ts';
import { RequestError } from '../supervisor/request-error.ts';
import type { Supervisor } from '../supervisor/supervisor.ts';
import { BadValue } from '../util/parse.ts';
import type { Attachments } from './attachments.ts';
import type { Message, Report } from './protocol.ts';
import type { Reply } from './reply.ts';
import type { Submissions } from './submission.ts';

/** What a route's handler works with. */
export interface RouteContext {
  readonly supervisor: Supervisor;
  readonly control: Control;
  readonly attachments: Attachments;
  readonly submissions: Submissions;
  /** Requests that come together share one measurement. */
  readonly reports: { tree(): Promise<Report>; pools(): Promise<PoolReport[]> };
  /** Aborts when the response is over, or its client has gone. */
  readonly gone: AbortSignal;
}

/** A route that answers with one JSON value, or with a stream of JSON lines that are each an `Answer`. */
export interface Route<Kind extends 'json' | 'stream', Input, Answer> {
  /** Throws a `RequestError` for a request that is invalid or cannot be carried out. */
  serve(input: unknown, context: RouteContext, reply: Reply): Promise<void>;
  /** Never set. The client's types are derived from it. */
  readonly types?: { readonly kind: Kind; readonly input: Input; readonly answer: Answer };
}

type Fields = z.core.$ZodLooseShape;
type Parsed<Shape extends Fields> = z.output<z.ZodMiniObject<Shape, z.core.$strict>>;

/** A route that answers with what `handle` returns, or with `{}` if that is nothing. */
export function jsonRoute<Shape extends Fields, Answer>(
  fields: Shape,
  handle: (input: Parsed<Shape>, context: RouteContext) => Answer | Promise<Answer>,
): Route<'json', Parsed<Shape>, Answer> {
  return validated(fields, async (input, context, reply) => reply.json((await handle(input, context)) ?? {}));
}

/** A route whose handler writes a stream. The type that it gives `reply` says which messages the client may get. */
export function streamRoute<Shape extends Fields, Sent extends Message>(
  fields: Shape,
  handle: (input: Parsed<Shape>, context: RouteContext, reply: Reply<Sent>) => Promise<void> | void,
): Route<'stream', Parsed<Shape>, Sent> {
  return validated(fields, handle);
}

function validated<Shape extends Fields>(
  fields: Shape,
  handle: (input: Parsed<Shape>, context: RouteContext, reply: Reply) => Promise<void> | void,
): Route<never, never, never> {
  const schema = z.strictObject(fields);
  return {
    async serve(input, context, reply) {
      const { data, error } = schema.safeParse(input);
      const [issue] = error?.issues ?? [];
      if (issue?.code === 'unrecognized_keys')
        throw new RequestError('invalid', `unknown field: ${issue.keys.join(', ').slice(0, 200)}`);
      if (!data) throw new RequestError('invalid', `"${issue?.path.join('.') || 'the body'}" is missing or not valid`);
      try {
        await handle(data, context, reply);
      } catch (thrown) {
        throw thrown instanceof BadValue ? new RequestError('invalid', thrown.message) : thrown;
      }
    },
  };
}
