import { allNodes, isGroup, type ManifestNode, select } from '../../manifest/manifest.ts';
import { didYouMean } from '../../manifest/suggest.ts';
import { findUser } from '../../os/users.ts';
import { toError } from '../../runner/runner.ts';
import { CliError } from '../errors.ts';
import { openManifest } from '../open-manifest.ts';
import { type RunOptions, runTree } from '../run-tree.ts';

export interface UpOptions extends RunOptions {
  readonly file?: string;
}

export async function up(names: readonly string[], options: UpOptions): Promise<never> {
  if (options.command?.length === 0) throw new CliError('there is no command after --');
  if (options.raw && options.logFormat === 'json') throw new CliError('--raw does not go with --log-format json');
  const manifest = await openManifest(options.file);
  const root = names.length > 0 ? selectNamed(manifest.root, names) : manifest.root;
  refuseImpossibleUsers(root);
  return runTree({ ...manifest, root }, options);
}

/** Not part of `check`, which may run on another machine. Past a task it is left to the start: the task may add the user. */
function refuseImpossibleUsers(root: ManifestNode): void {
  for (const node of allNodes(root)) {
    try {
      if (!isGroup(node) && node.user !== undefined) findUser(node.user);
    } catch (error) {
      throw new CliError(`cannot start ${node.name}: ${toError(error).message}`);
    }
    if (node.kind === 'task') return;
  }
}

function selectNamed(root: ManifestNode, names: readonly string[]): ManifestNode {
  const known = allNodes(root).map(({ name }) => name);
  const unknown = names.filter((name) => !known.includes(name));
  const selected = select(root, new Set(names));
  if (selected && unknown.length === 0) return selected;
  throw new CliError(unknown.map((name) => `there is no member "${name}"${didYouMean(name, known)}`).join('; '));
}
