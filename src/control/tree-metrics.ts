import { MEMBER_STATES } from '../supervisor/status.ts';
import type { Supervisor } from '../supervisor/supervisor.ts';
import type { Metric } from './prometheus.ts';

export async function treeMetrics(supervisor: Supervisor): Promise<Metric[]> {
  const { ready, members } = await supervisor.report();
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
  ];
}
