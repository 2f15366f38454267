import type { Scope } from '../env/scope.ts';
import type { CommandNode } from '../manifest.ts';
import { portKey } from '../port-variables.ts';
import { about } from '../schema/issues.ts';
import { nodeShapes } from '../schema/node.ts';
import type { PortSetting } from '../schema/ports.ts';
import { isMapping } from '../source/written.ts';
import { NodeReader } from './node-reader.ts';
import type { Declaration, Pass } from './pass.ts';

/** Adds a command's `port` and `ports` to the requests of the pass. `scope` lacks the command's own ports. */
export function requestPorts(
  { inputs, problems, portRequests }: Pass,
  { spec, kind }: Declaration,
  { name, replicas }: { readonly name: string; readonly replicas: number | undefined },
  scope: Scope,
): void {
  const [reader, silent] = [new NodeReader(inputs, spec, problems), new NodeReader(inputs, spec, [])];
  const settings: [string | undefined, PortSetting | undefined][] = [
    [undefined, silent.peek('port', nodeShapes.run.port, scope)],
    ...Object.entries(silent.peek('ports', nodeShapes.run.ports, scope) ?? {}),
  ];
  for (const [label, port] of settings) {
    if (port === undefined) continue;
    const path = label === undefined ? ['port'] : ['ports', label];
    portRequests.push({
      name,
      label,
      port,
      replicas,
      exclusive: kind === 'run',
      published: inputs.spec.format !== 'procfile',
      problem: (message) => reader.problem(about(path, message)),
    });
    if (!inputs.ports.byKey.has(portKey(name, label)))
      reader.report(about(path, "a port cannot be made from another member's"));
  }
}

/** The ports of a command, or of one of its replicas. */
export function assignedPorts(
  { inputs }: Pass,
  { spec }: Declaration,
  name: string,
  replica = 1,
): Pick<CommandNode, 'port' | 'ports'> {
  const { port, ports } = spec.value;
  const { byKey } = inputs.ports;
  // A bad port is replaced by 1, so that each use of its variable is not reported as well.
  const numberOf = (label?: string): number =>
    (spec.value.replicas === undefined ? undefined : byKey.get(portKey(`${name}.${replica}`, label))) ??
    (byKey.get(portKey(name, label)) ?? 1) + replica - 1;
  const labels = isMapping(ports) ? Object.keys(ports) : [];
  return {
    port: port === undefined ? undefined : numberOf(),
    ports: labels.length > 0 ? Object.fromEntries(labels.map((label) => [label, numberOf(label)])) : undefined,
  };
}
