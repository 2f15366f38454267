import type { StreamName } from '../supervisor/events.ts';

/** Where one stream of a member is printed. */
export interface Route {
  /** Our own stream. */
  readonly to: StreamName;
  /** Whether the bytes are passed on as they are, with no label. */
  readonly raw: boolean;
}

/** The route that a member's `print` key gives one of its streams. There is none if that is not printed. */
export function routeOf(
  stream: StreamName,
  mode: 'labelled' | 'raw' | `raw-${StreamName}` | 'none' = 'labelled',
): Route | undefined {
  if (mode === 'none') return undefined;
  const to = mode === 'raw-stdout' ? 'stdout' : mode === 'raw-stderr' ? 'stderr' : stream;
  return { to, raw: mode !== 'labelled' };
}
