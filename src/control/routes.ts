import * as z from 'zod/mini';
import { MOST_RETRIES, parseName } from '../supervisor/control.ts';
import type { Listener } from '../supervisor/events.ts';
import { DEFAULT_CHUNK, summarize } from '../supervisor/pools/capacity.ts';
import { RequestError } from '../supervisor/request-error.ts';
import { parseSignal } from '../util/parse.ts';
import { LONGEST_MS } from '../util/units.ts';
import type { EventMessage, JobMessage, OutputMessage, ReloadMessage, TerminalMessage } from './protocol.ts';
import { type Reply, toMessage } from './reply.ts';
import { jsonRoute, type RouteContext, streamRoute } from './route.ts';

const name = z.string().check(z.maxLength(200));
const bytes = z.optional(z.int().check(z.nonnegative()));
const argument = z.string().check(z.regex(/^[^\0]*$/));
const job = z.strictObject({
  command: z.array(argument).check(z.minLength(1)),
  name: z.optional(name),
  memory: bytes,
  disk: bytes,
  timeout: z.optional(z.int().check(z.positive(), z.maximum(LONGEST_MS))),
  retry: z.optional(z.int().check(z.nonnegative(), z.maximum(MOST_RETRIES))),
  cwd: z.optional(z.string().check(z.regex(/^\/[^\0]*$/))),
});
/** A GET has its input in the query string, so numbers and booleans arrive as text. */
const count = z.optional(z.pipe(z.string().check(z.regex(/^\d{1,15}$/)), z.transform(Number)));
const flag = z.optional(
  z.pipe(
    z.enum(['true', 'false']),
    z.transform((text) => text === 'true'),
  ),
);
const nameList = z.pipe(
  z.string(),
  z.transform((text) => text.split(',')),
);

const cells = z.int().check(z.positive(), z.maximum(65_535));
const cellsInQuery = z.pipe(z.pipe(z.string(), z.transform(Number)), cells);

type StopMessage = Extract<EventMessage, { type: 'slow-stop' | 'tree-ended' }>;

/**
 * The control API, by method and path, as docs/reference/control-api.md describes it. The server runs this table, and the client
 * takes its types from it.
 */
export const routes = {
  'GET /status': jsonRoute({}, (_, { reports }) => reports.tree()),

  'GET /instance': jsonRoute({}, (_, { supervisor: { manifest, stopping, ready } }) => ({
    pid: process.pid,
    manifest: manifest.path,
    state: stopping ? ('stopping' as const) : ready ? ('ready' as const) : ('not ready' as const),
    uptimeMs: Math.round(performance.now()),
  })),

  'GET /env': jsonRoute({ name: z.optional(name) }, (input, { control }) => control.variables(input.name)),

  'GET /capacity': jsonRoute({ chunk: count }, async ({ chunk = DEFAULT_CHUNK }, { reports }) => {
    if (chunk === 0) throw new RequestError('invalid', 'a chunk is at least one byte');
    return summarize(await reports.pools(), chunk);
  }),

  'GET /logs': streamRoute(
    { name: z.optional(name), names: z.optional(nameList), lines: count, follow: flag },
    (input, context, reply: Reply<OutputMessage>) => {
      const tests = [input.name ?? [], input.names ?? []].flat().map((one) => context.control.within(one));
      const wanted = (member: string): boolean => tests.length === 0 || tests.some((test) => test(member));
      const records = context.supervisor.logs.recent(wanted, input.lines ?? 100, (size) => reply.reserve(size));
      reply.replay(records, toMessage);
      if (!input.follow) reply.end();
      else follow(context, reply, (event) => event.type === 'output' && wanted(event.name) && reply.offerOutput(event));
    },
  ),

  'GET /events': streamRoute({ follow: flag }, (input, context, reply: Reply<EventMessage>) => {
    reply.replay(context.supervisor.events.recent, (event) => event);
    if (!input.follow) reply.end();
    else follow(context, reply, (event) => event.type !== 'output' && reply.offer(event));
  }),

  'GET /wait': jsonRoute({ name: z.optional(name) }, (input, { control, gone }) => control.wait(input.name, gone)),

  'GET /attach': streamRoute(
    { name, columns: cellsInQuery, rows: cellsInQuery },
    ({ name: member, ...size }, { attachments }, reply: Reply<TerminalMessage>) =>
      attachments.attach(member, size, reply),
  ),

  'POST /keys': jsonRoute({ id: z.int(), data: z.base64() }, ({ id, data }, { attachments }) => ({
    taken: attachments.type(id, Buffer.from(data, 'base64')),
  })),

  'POST /resize': jsonRoute({ id: z.int(), columns: cells, rows: cells }, ({ id, ...size }, { attachments }) =>
    attachments.resize(id, size),
  ),

  'POST /stop': jsonRoute({ name }, (input, { control }) => control.stop(input.name)),

  'POST /restart': jsonRoute({ name }, (input, { control }) => control.restart(input.name)),

  'POST /signal': jsonRoute({ name, signal: name }, async (input, { control }) => ({
    reached: await control.signal(input.name, parseSignal(input.signal)),
  })),

  'POST /scale': jsonRoute({ name, count: z.int().check(z.nonnegative(), z.maximum(10_000)) }, (input, { control }) =>
    control.scale(input.name, input.count),
  ),

  'POST /reload': streamRoute(
    { dryRun: z.optional(z.boolean()) },
    async (input, context, reply: Reply<ReloadMessage>) =>
      (await import('./reloading.ts')).serveReload(context.supervisor, input.dryRun === true, reply),
  ),

  // This response is never ended. The connection closes when jann exits, which tells the client that all is gone.
  'POST /down': streamRoute({}, (_, context, reply: Reply<StopMessage>) => {
    const { summary } = context.supervisor;
    reply.begin();
    if (summary) reply.send({ type: 'tree-ended', time: Date.now(), ...summary });
    listen(context, (event) => (event.type === 'slow-stop' || event.type === 'tree-ended') && reply.send(event));
    context.control.down();
  }),

  'POST /close': jsonRoute({ group: name }, (input, { control }) => control.pool(input.group).close()),

  'POST /cancel': jsonRoute({ ticket: name }, ({ ticket }, { submissions }) => submissions.cancel(ticket)),

  'POST /submit': streamRoute(
    {
      group: name,
      jobs: z.array(job).check(z.minLength(1)),
      wait: z.optional(z.boolean()),
      ticket: z.optional(name),
    },
    ({ group, jobs, wait = false, ticket }, { control, submissions }, reply: Reply<JobMessage>) => {
      // A bad group or name throws here, while the response can still have an error status.
      control.pool(group);
      for (const one of jobs) if (one.name !== undefined) parseName(one.name);
      return submissions.serve({ group, jobs, wait, ticket }, reply);
    },
  ),
};

/** The routes that are served even when clients that wait or follow have taken all the connections that they may. */
export const ALWAYS_SERVED: ReadonlySet<string> = new Set<keyof typeof routes>([
  'GET /status',
  'GET /instance',
  'GET /env',
  'GET /capacity',
  'POST /signal',
  'POST /keys',
  'POST /resize',
  'POST /close',
  'POST /cancel',
  'POST /down',
]);

/** Passes events to `listener` until the response is over. */
function listen({ supervisor, gone }: RouteContext, listener: Listener): void {
  if (!gone.aborted) gone.addEventListener('abort', supervisor.events.subscribe(listener));
}

/** Passes events to `listener`, and ends the response when the run ends. */
function follow(context: RouteContext, reply: Pick<Reply, 'end'>, listener: Listener): void {
  if (context.supervisor.summary) reply.end();
  else
    listen(context, (event) => {
      listener(event);
      if (event.type === 'tree-ended') reply.end();
    });
}
