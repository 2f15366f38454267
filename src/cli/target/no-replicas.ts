import type { MemberReport } from '../../supervisor/state/report.ts';

/** Whether `name` is an empty set of replicas, which only `jann scale` can start. */
export function hasNoReplicas(name: string, members: readonly MemberReport[]): boolean {
  const isSet = members.some((member) => member.name === name && member.kind === 'replicas');
  return isSet && !members.some(({ parent }) => parent === name);
}
