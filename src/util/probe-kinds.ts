/*
 * The kinds of probe, each named by the key that selects it. The manifest's schema and `jann check` read these lists,
 * and probe/checks.ts does not compile until it has a check for every kind.
 */

export const LIVE_PROBE_KINDS = ['tcp', 'http', 'exec', 'grpc', 'file', 'socket'] as const;
/** `log` and `uptime` cannot fail once they have passed, so they serve for readiness only. */
export const PROBE_KINDS = [...LIVE_PROBE_KINDS, 'log', 'uptime'] as const;

export type ProbeKind = (typeof PROBE_KINDS)[number];

/** The kind of a validated probe, which has exactly one. */
export function probeKindOf(validated: object): ProbeKind {
  return PROBE_KINDS.find((kind) => kind in validated) as ProbeKind;
}
