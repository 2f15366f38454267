import { isGroup } from '../../manifest/manifest.ts';
import { portsOf, portVariable } from '../../manifest/port-variables.ts';
import type { SupervisorContext } from '../context.ts';
import { warnIn } from '../node/command-spec.ts';
import { type Node, subtree } from '../node/node.ts';

type Variables = Record<string, string>;

/** A node's variables. `jann exec` puts its caller's environment over `defaults`, and under `overrides`. */
export interface VariablesReport {
  /** The tree's ports, and the `env` of the node and the groups around it. */
  readonly declared: Variables;
  /** What the caller's variables override: env files, and the environment that jann was started in. */
  readonly defaults: Variables;
  /** What overrides the caller's variables. */
  readonly overrides: Variables;
}

/** A member has the variables that it last started with. For the root, and before a first start, the env files are read again. */
export function reportOnVariables(member: Node | undefined, context: SupervisorContext): VariablesReport {
  const { manifest, nodes, commonEnv } = context;
  const [firstReplica] = member?.plan.kind === 'replicas' ? member.members : [];
  const node = firstReplica ?? member;
  const scope = node
    ? manifest.resolver.scope(node.plan, node.record.runs === 0 ? warnIn(context) : undefined)
    : manifest.resolver.scope(manifest.root, warnIn(context));
  const isProcfile = manifest.spec.format === 'procfile';
  // A Procfile sets no <NAME>_PORT, so a variable of that name is the user's own.
  const ports = Object.fromEntries(runningPorts(nodes.root).filter(([name]) => !(isProcfile && scope.get(name))));
  const env = scope.layer('env');
  // The mark would make the command a descendant of the jann around this one.
  const { JANN_MARK: _, ...defaults } = scope.environment();
  return {
    declared: { ...ports, ...env },
    defaults,
    overrides: {
      // A Procfile's env files are in the caller's layer, above its own variables.
      ...scope.layer('caller', 1),
      ...scope.layer('ports'),
      ...ports,
      ...scope.layer('own'),
      ...commonEnv,
      ...env,
    },
  };
}

/** The port variables of the members as they are now, which `jann scale` or `jann up NAME` may have changed. */
function runningPorts(root: Node): [string, string][] {
  return [...subtree(root)].flatMap(({ plan }) => {
    if (isGroup(plan) || (plan.sparePort && plan.declaredAs !== 'web')) return [];
    const names = plan.replica === 1 ? [plan.declaredAs, plan.name] : [plan.name];
    return names.flatMap((name) =>
      portsOf(plan).map(({ label, port }): [string, string] => [portVariable(label, name), String(port)]),
    );
  });
}
