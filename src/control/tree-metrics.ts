import { MEMBER_STATES } from '../supervisor/events.ts';
import { DEFAULT_CHUNK, type Figures, type Summary, summarize } from '../supervisor/pools/capacity.ts';
import { type MemberReport, reportOn, reportOnPools } from '../supervisor/state/report.ts';
import type { Supervisor } from '../supervisor/supervisor.ts';
import type { Metric } from './prometheus.ts';

export async function treeMetrics(supervisor: Supervisor): Promise<Metric[]> {
  const [{ ready, members: all }, pools] = await Promise.all([reportOn(supervisor), reportOnPools(supervisor)]);
  // Submitted jobs are left out, since each new name would add a time series. They count in their group's metrics.
  const members = all.filter(({ name }) => !supervisor.nodes.get(name)?.submitted);
  const each = (pick: (member: (typeof members)[number]) => number | null): Metric['samples'] =>
    members.map((member) => ({ labels: { name: member.name }, value: pick(member) ?? undefined }));
  return [
    { name: 'jann_ready', type: 'gauge', help: 'Whether the tree is ready.', samples: [{ value: Number(ready) }] },
    {
      name: 'jann_member_state',
      type: 'gauge',
      help: '1 for the state that a member is in.',
      samples: members.flatMap(({ name, state: current }) =>
        MEMBER_STATES.map((state) => ({ labels: { name, state }, value: Number(state === current) })),
      ),
    },
    {
      name: 'jann_member_restarts_total',
      type: 'counter',
      help: 'Restarts of a member.',
      samples: each((member) => member.restarts),
    },
    {
      name: 'jann_member_memory_bytes',
      type: 'gauge',
      help: "Resident memory of a member's processes.",
      samples: each((member) => member.memoryBytes),
    },
    {
      name: 'jann_member_cpu_seconds_total',
      type: 'counter',
      help: "CPU time of a member's processes since it last started.",
      samples: each((member) => member.cpuSeconds),
    },
    ...scheduleMetrics(members),
    ...poolMetrics(summarize(pools, DEFAULT_CHUNK).hosts),
  ];
}

function scheduleMetrics(members: readonly MemberReport[]): Metric[] {
  const all = members.flatMap(({ name, schedule }) => (schedule ? [{ name, ...schedule }] : []));
  const time = (event: string, help: string, field: 'lastSuccessAt' | 'nextRunAt'): Metric => ({
    name: `jann_schedule_${event}_timestamp_seconds`,
    type: 'gauge',
    help,
    samples: all.map(({ name, [field]: ms }) => ({ labels: { name }, value: ms === null ? undefined : ms / 1000 })),
  });
  const counts = all.flatMap(({ name, successes, failures, skips }) =>
    Object.entries({ succeeded: successes, failed: failures, skipped: skips }).map(([outcome, value]) => ({
      labels: { name, outcome },
      value,
    })),
  );
  if (all.length === 0) return [];
  return [
    { name: 'jann_schedule_runs_total', type: 'counter', help: 'Runs of a schedule on this host.', samples: counts },
    time('last_success', 'When a run of a schedule last succeeded on this host.', 'lastSuccessAt'),
    time('next_run', 'When the next run of a schedule is due.', 'nextRunAt'),
  ];
}

function poolMetrics(pools: Summary['hosts']): Metric[] {
  const fields: (keyof Figures)[] = ['total', 'allocated', 'remaining', 'used'];
  const figures = (name: string, dimension: 'memory' | 'disk' | 'slots'): Metric => ({
    name,
    type: 'gauge',
    help: `A dynamic group's ${dimension}: total, allocated and remaining by reservation, and used as measured.`,
    samples: pools.flatMap((pool) =>
      fields.map((kind) => ({ labels: { group: pool.name, kind }, value: pool[dimension][kind] ?? undefined })),
    ),
  });
  const chunks = pools.flatMap(({ name: group, freeChunks }) =>
    Object.entries(freeChunks).map(([resource, count]) => ({ labels: { group, resource }, value: count ?? undefined })),
  );
  const queued = pools.map(({ name: group, queued: value }) => ({ labels: { group }, value }));
  return [
    figures('jann_capacity_memory_bytes', 'memory'),
    figures('jann_capacity_disk_bytes', 'disk'),
    figures('jann_capacity_slots', 'slots'),
    { name: 'jann_capacity_free_chunks', type: 'gauge', help: 'How many more jobs of 4 GiB fit.', samples: chunks },
    { name: 'jann_capacity_queued_jobs', type: 'gauge', help: 'Jobs waiting for room.', samples: queued },
  ];
}
