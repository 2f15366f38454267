import { addProblem, type Problem } from '../source/problem.ts';

/** One command's `port`. */
export interface PortRequest {
  readonly name: string;
  readonly port: number | 'auto';
  /** Absent when the command is not replicated. */
  readonly replicas: number | undefined;
  /** Whether no other service may have it. False for a task, whose port is free again when it has ended. */
  readonly exclusive: boolean;
  /** Whether it gets a `<NAME>_PORT`. For a Procfile that would override variables such as REDIS_PORT. */
  readonly published: boolean;
  /** Makes a problem that points at the `port` key. */
  readonly problem: (message: string) => Problem;
}

/** Finds the first of `count` consecutive free ports outside `reserved`. */
export type PortFinder = (count: number, reserved: ReadonlySet<number>) => Promise<number>;

export interface Ports {
  /** By the command's name. A set of replicas has the port of its first. */
  readonly byName: ReadonlyMap<string, number>;
  /** Every `<NAME>_PORT`. */
  readonly variables: ReadonlyMap<string, string>;
}

export const NO_PORTS: Ports = { byName: new Map(), variables: new Map() };

function portVariable(name: string): string {
  return `${name.toUpperCase().replace(/[^A-Z0-9]/g, '_')}_PORT`;
}

/** Chooses the automatic ports, and reports those that clash. */
export async function assignPorts(
  requests: readonly PortRequest[],
  find: PortFinder,
  problems: Problem[],
): Promise<Ports> {
  const byName = new Map<string, number>();
  const variables = new Map<string, string>();
  const variableOwners = new Map<string, string>();
  const holders = new Map<number, string>();
  const reserved = new Set<number>();

  const fixedFirst = requests.toSorted((a, b) => Number(a.port === 'auto') - Number(b.port === 'auto'));
  for (const { name, port, replicas, exclusive, published, problem } of fixedFirst) {
    const report = (message: string): void => addProblem(problems, () => problem(`port: ${message}`));
    const publish = (owner: string, value: number): void => {
      if (!published) return;
      const variable = portVariable(owner);
      const other = variableOwners.get(variable) ?? owner;
      if (other !== owner) report(`"${other}" and "${owner}" would both set ${variable}; rename one`);
      variableOwners.set(variable, owner);
      variables.set(variable, String(value));
    };
    const count = replicas ?? 1;
    const first = port === 'auto' ? await find(Math.max(count, 1), reserved) : port;
    if (first + count > 65536) report(`${count} replicas from port ${first} would pass 65535`);
    byName.set(name, first);
    publish(name, first);
    for (let index = 0; index < count; index++) {
      const owner = replicas === undefined ? name : `${name}.${index + 1}`;
      const holder = holders.get(first + index);
      if (exclusive && holder) report(`${first + index} is also the port of "${holder}"`);
      if (exclusive) holders.set(first + index, owner);
      reserved.add(first + index);
      publish(owner, first + index);
    }
  }
  return { byName, variables };
}
