import type { PortOptions } from '../manifest.ts';
import { portKey, portVariable } from '../port-variables.ts';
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

export interface Ports {
  /** By `portKey`. A set of replicas has the ports of its first, and a replica that has kept its own has an entry too. */
  readonly byKey: ReadonlyMap<string, number>;
  /** Those that were chosen, by the `portKey` of each command or replica. */
  readonly automatic: ReadonlyMap<string, number>;
  /** Every `<NAME>_PORT` and `<NAME>_PORT_<LABEL>`. */
  readonly variables: ReadonlyMap<string, string>;
}

export const NO_PORTS: Ports = { byKey: new Map(), automatic: new Map(), variables: new Map() };

/** Chooses the automatic ports, and reports those that clash. */
export async function assignPorts(
  requests: readonly PortRequest[],
  { findPorts, keptPorts = new Map() }: PortOptions,
  problems: Problem[],
): Promise<Ports> {
  const byKey = new Map<string, number>();
  const automatic = new Map<string, number>();
  const variables = new Map<string, string>();
  const variableOwners = new Map<string, string>();
  const holders = new Map<number, string>();
  const reserved = new Set(keptPorts.values());
  const fixed = new Set<number>();

  /** One for each replica, and at least one. They are consecutive, unless some are kept. */
  const choose = async (request: PortRequest): Promise<number[]> => {
    const { port, replicas } = request;
    const count = Math.max(replicas ?? 1, 1);
    const keyOf = (index: number): string => portKey(memberAt(request, index), request.label);
    if (port !== 'auto' || !keptPorts.has(keyOf(0))) {
      const first = port === 'auto' ? await findPorts(count, reserved) : port;
      return Array.from({ length: count }, (_, index) => first + index);
    }
    const chosen: number[] = [];
    // `jann scale` may have added replicas, which keep their ports too.
    for (let index = 0; index < count || (replicas !== undefined && keptPorts.has(keyOf(index))); index++) {
      const kept = keptPorts.get(keyOf(index));
      const number = kept === undefined || fixed.has(kept) ? await findPorts(1, reserved) : kept;
      reserved.add(number);
      byKey.set(keyOf(index), number);
      chosen.push(number);
    }
    return chosen;
  };

  const fixedFirst = requests.toSorted((a, b) => Number(a.port === 'auto') - Number(b.port === 'auto'));
  for (const request of fixedFirst) {
    const { name, label, port, replicas, exclusive, published, problem } = request;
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
    const numbers = await choose(request);
    const [first = 0] = numbers;
    if (port !== 'auto' && first + count > 65536) report(`${count} replicas from port ${first} would pass 65535`);
    byKey.set(portKey(name, label), first);
    publish(name, first);
    reserved.add(first);
    // An empty set has a port too.
    if (port === 'auto') automatic.set(portKey(memberAt(request, 0), label), first);
    for (const [index, number] of numbers.slice(0, count).entries()) {
      const member = memberAt(request, index);
      const holder = holders.get(number);
      if (exclusive && holder) report(`${number} is also the port of ${holder}`);
      if (exclusive) holders.set(number, portKey(member, label));
      if (port === 'auto') automatic.set(portKey(member, label), number);
      else fixed.add(number);
      reserved.add(number);
      publish(member, number);
    }
  }
  return { byKey, automatic, variables };
}

function memberAt({ name, replicas }: PortRequest, index: number): string {
  return replicas === undefined ? name : `${name}.${index + 1}`;
}
