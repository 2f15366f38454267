import * as z from 'zod/mini';
import { choice, flag, mapping, optional, parsed, text } from './parts.ts';

/** One entry of a node's `needs`. */
export interface Need {
  readonly name: string;
  readonly until: 'ready' | 'was-ready' | 'started' | 'ended' | 'succeeded';
  /** Whether the node starts again after the one that it needs has. */
  readonly restart: boolean;
}

function need(name: string, { until = 'ready', restart = false }: Partial<Omit<Need, 'name'>> = {}): Need {
  return { name, until, restart };
}

const until = choice('ready', 'was-ready', 'started', 'ended', 'succeeded');

const condition = z.union([
  parsed(until, (only) => ({ until: only })),
  mapping({
    until: optional(until, 'What to wait for. A task is ready once it has exited 0. Default: ready.'),
    restart: optional(flag, 'Start again after that member has. Default: false.'),
  }),
]);

/** A name, a list of names, or a mapping from names to conditions. The result keeps the order of the file. */
export const needs: z.ZodMiniType<Need[]> = z.union([
  parsed(text, (name) => [need(name.trim())]),
  parsed(z.array(text), (names) => [...new Set(names.map((name) => name.trim()))].map((name) => need(name))),
  parsed(z.record(z.string(), condition), (conditions) => Object.entries(conditions).map((entry) => need(...entry))),
]);
