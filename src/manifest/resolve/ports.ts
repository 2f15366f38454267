import { portVariable } from '../port-variables.ts';
import type { PortSetting } from '../schema/ports.ts';
import { addProblem, type Problem } from '../source/problem.ts';

/** One command's `port`, or one entry of its `ports`. */
export interface PortRequest {
  readonly name: string;
  /** Its key in `ports`. */
  readonly label: string | undefined;
  readonly port: PortSetting;
  /** Absent when the command is not replicated. */
  readonly replicas: number | undefined;
  /** Whether no other service may have it. False for a task, whose port is free again when it has ended. */
  readonly exclusive: boolean;
  /** Whether it gets a `<NAME>_PORT`. For a Procfile that would override variables such as REDIS_PORT. */
  readonly published: boolean;
  /** Makes a problem that points at its key. */
  readonly problem: (message: string) => Problem;
}

/** Finds the first of `count` consecutive free ports outside `reserved`. */
export type PortFinder = (count: number, reserved: ReadonlySet<number>) => Promise<number>;

export interface Ports {
  /** By `portKey`. A set of replicas has the ports of its first. */
  readonly byKey: ReadonlyMap<string, number>;
  /** Every `<NAME>_PORT` and `<NAME>_PORT_<LABEL>`. */
  readonly variables: ReadonlyMap<string, string>;
}

export const NO_PORTS: Ports = { byKey: new Map(), variables: new Map() };

/** Stands for one port of a command, also in messages. */
export function portKey(name: string, label: string | undefined): string {
  return label === undefined ? `"${name}"` : `"${name}" (${label})`;
}

/** Chooses the automatic ports, and reports those that clash. */
export async function assignPorts(
  requests: readonly PortRequest[],
  find: PortFinder,
  problems: Problem[],
): Promise<Ports> {
  const byKey = new Map<string, number>();
  const variables = new Map<string, string>();
  const variableOwners = new Map<string, string>();
  const holders = new Map<number, string>();
  const reserved = new Set<number>();

  const fixedFirst = requests.toSorted((a, b) => Number(a.port === 'auto') - Number(b.port === 'auto'));
  for (const { name, label, port, replicas, exclusive, published, problem } of fixedFirst) {
    const report = (message: string): void => addProblem(problems, () => problem(message));
    const publish = (member: string, value: number): void => {
      if (!published) return;
      const [variable, owner] = [portVariable(label, member), portKey(member, label)];
      const other = variableOwners.get(variable) ?? owner;
      if (other !== owner) report(`${other} and ${owner} would both set ${variable}; rename one`);
      variableOwners.set(variable, owner);
      variables.set(variable, String(value));
    };
    const count = replicas ?? 1;
    const first = port === 'auto' ? await find(Math.max(count, 1), reserved) : port;
    if (first + count > 65536) report(`${count} replicas from port ${first} would pass 65535`);
    byKey.set(portKey(name, label), first);
    publish(name, first);
    reserved.add(first);
    for (let index = 0; index < count; index++) {
      const member = replicas === undefined ? name : `${name}.${index + 1}`;
      const holder = holders.get(first + index);
      if (exclusive && holder) report(`${first + index} is also the port of ${holder}`);
      if (exclusive) holders.set(first + index, portKey(member, label));
      reserved.add(first + index);
      publish(member, first + index);
    }
  }
  return { byKey, variables };
}
