import type { CommandHost, Launch } from '../os/host.ts';
import { LIVE_PROBE_KINDS, PROBE_KINDS, type ProbeKind, probeKindOf } from '../util/probe-kinds.ts';
import { checkDurations } from '../util/units.ts';
import { socketCheck, tcpCheck } from './connect.ts';
import { execCheck } from './exec.ts';
import { fileCheck, freshFileCheck } from './file.ts';
import { grpcCheck } from './grpc.ts';
import { httpCheck } from './http.ts';
import { LogCheck } from './log.ts';
import type { Check, ProbeTarget, ReadyProbe } from './probe.ts';
import { uptimeCheck } from './uptime.ts';

type ProbePurpose = 'ready' | 'live';

interface CheckContext {
  readonly purpose: ProbePurpose;
  readonly launch: Launch;
  readonly host: CommandHost;
}

type CheckFactory<Target> = (target: Target, context: CheckContext) => Check;

const CHECKS: { readonly [Kind in ProbeKind]: CheckFactory<Extract<ProbeTarget, Record<Kind, unknown>>> } = {
  tcp: ({ tcp }) => tcpCheck(tcp),
  http: httpCheck,
  exec: ({ exec }, { launch, host }) => execCheck(exec, launch, host),
  grpc: ({ grpc }) => grpcCheck(grpc),
  file: ({ file }, { purpose, launch }) => (purpose === 'ready' ? freshFileCheck : fileCheck)(file, launch.cwd),
  socket: ({ socket }, { launch }) => socketCheck(socket, launch.cwd),
  log: ({ log }, { host }) => new LogCheck(log, host.clock),
  uptime: ({ uptime }, { host }) => uptimeCheck(uptime, host.clock),
};

/** The check for one run of a command. A readiness check must be made before the command starts. */
export function createCheck(probe: ProbeTarget, context: CheckContext): Check {
  return (CHECKS[probeKindOf(probe)] as CheckFactory<ProbeTarget>)(probe, context);
}

/** Throws if a probe that was given to the library cannot work. Its caller may have no types. */
export function validateProbe(purpose: ProbePurpose, probe: ReadyProbe): void {
  const allowed: readonly ProbeKind[] = purpose === 'ready' ? PROBE_KINDS : LIVE_PROBE_KINDS;
  const [kind, another] = PROBE_KINDS.filter((key) => Object.hasOwn(Object(probe), key));
  if (!kind || another)
    throw new TypeError(`a \`${purpose}\` probe is an object with exactly one of ${allowed.join(', ')}`);
  if (!allowed.includes(kind)) {
    throw new TypeError(`\`${kind}\` cannot be a \`live\` probe: once it has passed, it can never fail`);
  }
  const { delay, interval, attemptTimeout, timeout } = probe;
  checkDurations({ delay, interval, attemptTimeout, timeout });
  if (!('uptime' in probe)) return;
  if ((interval ?? attemptTimeout) !== undefined) {
    throw new TypeError('an `uptime` probe is not polled, so it takes no `interval` or `attemptTimeout`');
  }
  checkDurations({ uptime: probe.uptime ?? Number.NaN });
  if (timeout !== undefined && (delay ?? 0) + timeout <= probe.uptime) {
    throw new RangeError(`an uptime of ${probe.uptime} ms cannot pass within a timeout of ${timeout} ms`);
  }
}
