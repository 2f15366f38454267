import { formatDuration, formatSize } from '../util/units.ts';
import { printable } from './text.ts';
import { type Branch, formatTable, treeRows } from './tree.ts';

/** What is shown of a member. It is the shape of `jann status --json`. */
export interface MemberView {
  readonly name: string;
  readonly kind: string;
  readonly parent: string | null;
  readonly state: string;
  readonly pid: number | null;
  readonly port: number | null;
  readonly ports?: Readonly<Record<string, number>> | null;
  readonly restarts: number;
  readonly uptimeMs: number | null;
  readonly memoryBytes: number | null;
  readonly cpuSeconds: number | null;
  readonly exitCode: number | null;
  readonly lock: LockView | null;
}

interface LockView {
  readonly key: string;
  readonly held: boolean;
  readonly holder: string | null;
  readonly token: number | null;
}

/** The members as trees, each with the cells that `cellsOf` gives it. */
export function forest<Member extends Pick<MemberView, 'name' | 'parent'>>(
  members: readonly Member[],
  cellsOf: (member: Member) => string[],
): Branch[] {
  const children = new Map<string | null, Branch[]>([[null, []]]);
  for (const member of members) {
    children.set(member.name, []);
    children
      .get(member.parent)
      ?.push({ name: member.name, cells: cellsOf(member), members: children.get(member.name) });
  }
  return children.get(null) ?? [];
}

export function formatStatus(members: readonly MemberView[]): string {
  const header = [
    'NAME',
    'STATE',
    'PID',
    'PORT',
    'UPTIME',
    'RESTARTS',
    'MEMORY',
    'CPU',
    members.some(({ lock }) => lock) ? 'LOCK' : '',
  ];
  const trees = forest(members, (member) => [
    formatState(member),
    String(member.pid ?? ''),
    formatPorts(member),
    member.uptimeMs === null ? '' : formatDuration(member.uptimeMs),
    String(member.restarts),
    member.memoryBytes === null ? '' : formatSize(member.memoryBytes),
    member.cpuSeconds === null ? '' : formatDuration(member.cpuSeconds * 1000),
    member.lock ? formatLock(member.lock) + (member.lock.token ? `, token ${member.lock.token}` : '') : '',
  ]);
  return formatTable([header, ...trees.flatMap((tree) => treeRows(tree))]);
}

function formatPorts({ port, ports }: MemberView): string {
  const named = Object.entries(ports ?? {}).map(([label, number]) => `${label}=${number}`);
  return [port ?? [], named].flat().join(',');
}

export function formatState({ state, exitCode }: MemberView): string {
  return state === 'failed' ? `failed (${exitCode})` : state;
}

export function formatLock({ key, held, holder }: LockView): string {
  return printable(`${key}: ${held ? `held here as ${holder}` : holder ? `held by ${holder}` : 'not held here'}`);
}
