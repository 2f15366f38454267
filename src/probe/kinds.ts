import type { CommandHost, Launch } from '../os/host.ts';
import { checkDurations } from '../util/units.ts';
import { socketCheck, tcpCheck } from './connect.ts';
import { execCheck } from './exec.ts';
import { fileCheck, freshFileCheck } from './file.ts';
import { grpcCheck } from './grpc.ts';
import { httpCheck } from './http.ts';
import { LogCheck } from './log.ts';
import type { Check, ProbeTarget, ReadyProbe } from './probe.ts';
import { uptimeCheck } from './uptime.ts';

export type ProbePurpose = 'ready' | 'live';

interface CheckContext {
  readonly purpose: ProbePurpose;
  readonly launch: Launch;
  readonly host: CommandHost;
}

interface ProbeKind<Target> {
  /** Set on a kind that passes for good once it has passed, and so says nothing about liveness. */
  readonly readyOnly?: true;
  createCheck(target: Target, context: CheckContext): Check;
}

type KindName = 'tcp' | 'http' | 'exec' | 'log' | 'file' | 'grpc' | 'socket' | 'uptime';

/** Every kind of probe, by the key that selects it. */
const KINDS: { readonly [Name in KindName]: ProbeKind<Extract<ProbeTarget, Record<Name, unknown>>> } = {
  tcp: { createCheck: ({ tcp }) => tcpCheck(tcp) },
  http: { createCheck: httpCheck },
  exec: { createCheck: ({ exec }, { launch, host }) => execCheck(exec, launch, host) },
  log: { readyOnly: true, createCheck: ({ log }, { host }) => new LogCheck(log, host.clock) },
  file: {
    createCheck: ({ file }, { purpose, launch }) =>
      (purpose === 'ready' ? freshFileCheck : fileCheck)(file, launch.cwd),
  },
  grpc: { createCheck: ({ grpc }) => grpcCheck(grpc) },
  socket: { createCheck: ({ socket }, { launch }) => socketCheck(socket, launch.cwd) },
  uptime: { readyOnly: true, createCheck: ({ uptime }, { host }) => uptimeCheck(uptime, host.clock) },
};

export const PROBE_KINDS: readonly KindName[] = Object.keys(KINDS) as KindName[];

export function kindOf(probe: ProbeTarget): KindName {
  return PROBE_KINDS.find((name) => name in probe) as KindName;
}

/** The check for one run of a command. A readiness check must be made before the command starts. */
export function createCheck(probe: ProbeTarget, context: CheckContext): Check {
  return (KINDS[kindOf(probe)] as ProbeKind<ProbeTarget>).createCheck(probe, context);
}

/** Throws if a probe that was given to the library cannot work. Its caller may have no types. */
export function validateProbe(purpose: ProbePurpose, probe: ReadyProbe): void {
  if (PROBE_KINDS.filter((name) => Object.hasOwn(Object(probe), name)).length !== 1) {
    const allowed = PROBE_KINDS.filter((name) => purpose === 'ready' || !KINDS[name].readyOnly);
    throw new TypeError(`a \`${purpose}\` probe is an object with exactly one of ${allowed.join(', ')}`);
  }
  const kind = kindOf(probe);
  if (purpose === 'live' && KINDS[kind].readyOnly) {
    throw new TypeError(`\`${kind}\` cannot be a \`live\` probe: once it has passed, it can never fail`);
  }
  const { delay, interval, attemptTimeout, timeout } = probe;
  checkDurations({ delay, interval, attemptTimeout, timeout });
  if (!('uptime' in probe)) return;
  checkDurations({ uptime: probe.uptime ?? Number.NaN });
  if (timeout !== undefined && (delay ?? 0) + timeout <= probe.uptime) {
    throw new RangeError(`an uptime of ${probe.uptime} ms cannot pass within a timeout of ${timeout} ms`);
  }
}
