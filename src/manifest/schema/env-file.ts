import * as z from 'zod/mini';
import { annotate, flag, mapping, optional, parsed, text } from './parts.ts';

export interface EnvFileSetting {
  readonly path: string;
  readonly optional?: boolean | undefined;
  readonly override?: boolean | undefined;
}

const inFull = mapping({
  path: annotate(text, { description: 'The file, relative to the manifest.' }),
  optional: optional(flag, 'With true, it may be missing. Default: false.'),
  override: optional(flag, "With true, it wins over the caller's variables and the `env` of the groups around it."),
});

/** A path, a mapping, or a list of either. The result is always a list of mappings. */
export const envFiles: z.ZodMiniType<EnvFileSetting[]> = parsed(
  z.union([text, inFull, z.array(z.union([text, inFull]))]),
  (given) => [given].flat().map((one) => (typeof one === 'string' ? { path: one } : one)),
);
