import * as z from 'zod/mini';
import { BadValue, Control, parseName, parseSignal } from '../supervisor/control.ts';
import type { Listener } from '../supervisor/events.ts';
import { DEFAULT_CHUNK, summarize } from '../supervisor/pools/capacity.ts';
import { RequestError } from '../supervisor/request-error.ts';
import { reportOn, reportOnPools } from '../supervisor/state/report.ts';
import type { Supervisor } from '../supervisor/supervisor.ts';
import { type Reply, toMessage } from './reply.ts';
import { submitJobs } from './submission.ts';

export type Route = (input: unknown, reply: Reply) => Promise<void> | void;

const name = z.string().check(z.maxLength(200));
const bytes = z.optional(z.int().check(z.nonnegative()));
const argument = z.string().check(z.regex(/^[^\0]*$/));
const job = z.strictObject({
  command: z.array(argument).check(z.minLength(1)),
  name: z.optional(name),
  memory: bytes,
  disk: bytes,
});
/** A query string holds only text. */
const count = z.optional(z.pipe(z.string().check(z.regex(/^\d{1,15}$/)), z.transform(Number)));
const flag = z.optional(
  z.pipe(
    z.enum(['true', 'false']),
    z.transform((text) => text === 'true'),
  ),
);

function route<Shape extends z.core.$ZodLooseShape>(
  shape: Shape,
  handle: (input: z.output<z.ZodMiniObject<Shape, z.core.$strict>>, reply: Reply) => Promise<void> | void,
): Route {
  const schema = z.strictObject(shape);
  return async (input, reply) => {
    const { data, error } = schema.safeParse(input);
    const [issue] = error?.issues ?? [];
    if (issue?.code === 'unrecognized_keys')
      throw new RequestError('invalid', `unknown field: ${issue.keys.join(', ').slice(0, 200)}`);
    if (!data) throw new RequestError('invalid', `"${issue?.path.join('.') || 'the body'}" is missing or not valid`);
    try {
      await handle(data, reply);
    } catch (thrown) {
      throw thrown instanceof BadValue ? new RequestError('invalid', thrown.message) : thrown;
    }
  };
}

/** By method and path. docs/control.md describes them. */
export function routesFor(supervisor: Supervisor): Map<string, Route> {
  const control = new Control(supervisor);
  const { events, logs } = supervisor;

  /** Passes events to `listener` until the reply is over. */
  const listen = (reply: Reply, listener: Listener): void => {
    if (!reply.gone.aborted) reply.gone.addEventListener('abort', events.subscribe(listener));
  };
  /** The same, and ends the reply with the run. */
  const follow = (reply: Reply, wanted: boolean | undefined, listener: Listener): void => {
    if (!wanted || supervisor.summary) reply.end();
    else
      listen(reply, (event) => {
        listener(event);
        if (event.type === 'tree-ended') reply.end();
      });
  };

  const routes: Record<string, Route> = {
    'GET /status': route({}, async (_, reply) => reply.json(await reportOn(supervisor))),

    'GET /capacity': route({ chunk: count }, async ({ chunk = DEFAULT_CHUNK }, reply) => {
      if (chunk === 0) throw new RequestError('invalid', 'a chunk is at least one byte');
      reply.json(summarize(await reportOnPools(supervisor), chunk));
    }),

    'GET /logs': route({ name: z.optional(name), lines: count, follow: flag }, (input, reply) => {
      const wanted = input.name === undefined ? () => true : control.within(input.name);
      reply.begin();
      for (const record of logs.recent(wanted, input.lines ?? 100)) reply.send(toMessage(record));
      follow(reply, input.follow, (event) => event.type === 'output' && wanted(event.name) && reply.offer(event));
    }),

    'GET /events': route({ follow: flag }, (input, reply) => {
      reply.begin();
      for (const event of events.recent) reply.send(event);
      follow(reply, input.follow, (event) => event.type !== 'output' && reply.offer(event));
    }),

    'GET /wait': route({ name: z.optional(name) }, async (input, reply) =>
      reply.json(await control.wait(input.name, reply.gone)),
    ),

    'POST /stop': route({ name }, async (input, reply) => {
      await control.stop(input.name);
      reply.json({});
    }),

    'POST /restart': route({ name }, async (input, reply) => reply.json(await control.restart(input.name))),

    'POST /signal': route({ name, signal: name }, async (input, reply) => {
      reply.json({ reached: await control.signal(input.name, parseSignal(input.signal)) });
    }),

    'POST /scale': route({ name, count: z.int().check(z.nonnegative(), z.maximum(10_000)) }, async (input, reply) => {
      await control.scale(input.name, input.count);
      reply.json({});
    }),

    // The response is never ended: the connection closes when this process is gone.
    'POST /down': route({}, (_, reply) => {
      reply.begin();
      if (supervisor.summary) reply.send({ type: 'tree-ended', time: Date.now(), ...supervisor.summary });
      listen(reply, (event) => (event.type === 'slow-stop' || event.type === 'tree-ended') && reply.send(event));
      control.down();
    }),

    'POST /close': route({ group: name }, (input, reply) => {
      control.pool(input.group).close();
      reply.json({});
    }),

    'POST /submit': route(
      { group: name, jobs: z.array(job).check(z.minLength(1)), wait: z.optional(z.boolean()) },
      ({ group, jobs, wait = false }, reply) => {
        control.pool(group);
        for (const one of jobs) if (one.name !== undefined) parseName(one.name);
        return submitJobs({ group, jobs, wait }, control, events, reply);
      },
    ),
  };
  return new Map(Object.entries(routes));
}
