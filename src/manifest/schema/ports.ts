import * as z from 'zod/mini';
import { HIGHEST_PORT } from '../../util/address.ts';
import { BadValue, parseInteger } from '../../util/parse.ts';
import { parsed, scalar } from './parts.ts';

const MOST_NAMED_PORTS = 32;

export type PortSetting = number | 'auto';

export const port: z.ZodMiniType<PortSetting> = scalar(
  (value) => (value === 'auto' ? value : parseInteger(value, 1, HIGHEST_PORT, '"auto" or a port')),
  { type: 'integer', minimum: 1, maximum: HIGHEST_PORT },
  { const: 'auto' },
);

const portName = z
  .string()
  .check(z.regex(/^[A-Za-z][\w-]{0,31}$/, 'the name of a port is a letter, and up to 31 letters, digits, "_" and "-"'));

export const namedPorts: z.ZodMiniType<Record<string, PortSetting>> = parsed(z.record(portName, port), (ports) => {
  if (Object.keys(ports).length > MOST_NAMED_PORTS)
    throw new BadValue(`there are more than the limit of ${MOST_NAMED_PORTS}`);
  return ports;
});
