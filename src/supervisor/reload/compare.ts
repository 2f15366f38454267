import { isDeepStrictEqual } from 'node:util';
import { type CommandNode, isGroup, type Manifest, type ManifestNode } from '../../manifest/manifest.ts';

/** How a node differs between two manifests. It holds names of keys and of variables, and no value. */
export interface Difference {
  readonly keys: readonly string[];
  readonly variables: readonly string[];
  /** Whether a run that began under the old manifest has to end for it. */
  readonly needsRestart: boolean;
}

/** The keys that are read as the node runs, and not when it starts. */
const TAKEN_AT_ONCE = new Set([
  ...['needs', 'essential', 'autostart', 'restart', 'endsRun', 'logFile', 'print'],
  ...['kind', 'terminationSignal', 'stopOrder', 'keepAlive', 'max', 'memory', 'disk', 'allow'],
]);

/** What a plan has beside the manifest's keys, or in a form whose variables are not expanded. */
const NOT_COMPARED = new Set([
  ...['members', 'cwd', 'user', 'written', 'declaredAs', 'replica', 'namespace'],
  ...['autoPort', 'autoPorts', 'sparePort', 'stopTimeout', 'readyKinds', 'liveKinds'],
]);

/** Whether one controller can serve both plans. */
export function isSameKind(before: ManifestNode, after: ManifestNode): boolean {
  const kindOf = (plan: ManifestNode): string =>
    plan.kind === 'replicas' ? `${plan.of}s` : plan.kind === 'ordered' ? 'parallel' : plan.kind;
  return kindOf(before) === kindOf(after);
}

/** A command is compared as it last started with how it would start now, so what it inherits counts too. */
export function compare(before: ManifestNode, old: Manifest, after: ManifestNode, next: Manifest): Difference {
  const keys = differingKeys(before, after).filter((key) => !NOT_COMPARED.has(key));
  const starts = isGroup(before) || isGroup(after) ? undefined : compareStarts(before, old, after, next);
  const all = [...(starts?.keys ?? []), ...keys];
  const variables = starts?.variables ?? [];
  return { keys: all, variables, needsRestart: variables.length > 0 || all.some((key) => !TAKEN_AT_ONCE.has(key)) };
}

function compareStarts(
  before: CommandNode,
  old: Manifest,
  after: CommandNode,
  next: Manifest,
): Omit<Difference, 'needsRestart'> {
  const [was, is] = [startOf(before, old), startOf(after, next)];
  return {
    keys: differingKeys(was.settings, is.settings).map((key) => (key === 'line' ? after.kind : key)),
    variables: differingKeys(was.env, is.env),
  };
}

function startOf(plan: CommandNode, { resolver }: Manifest): { settings: object; env: Record<string, string> } {
  const { scope, ...settings } = resolver.command(plan);
  const env = scope.environment();
  // Everybody gets every member's port, so one counts only for a command that names its variable.
  const words = new Set(JSON.stringify(settings).match(/\w+/g));
  for (const [name, port] of Object.entries(scope.layer('ports')))
    if (env[name] === port && !words.has(name)) delete env[name];
  return { settings, env };
}

function differingKeys(a: object, b: object): string[] {
  const keys = new Set([...Object.keys(a), ...Object.keys(b)]);
  return [...keys].filter((key) => !isDeepStrictEqual(Reflect.get(a, key), Reflect.get(b, key)));
}
