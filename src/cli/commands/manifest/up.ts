import { relative, resolve } from 'node:path';
import { allNodes, type Manifest, type ManifestNode } from '../../../manifest/manifest.ts';
import { keepNamespaces, namespacesOf } from '../../../manifest/order/namespaces.ts';
import { select } from '../../../manifest/order/select.ts';
import { ManifestError } from '../../../manifest/source/problem.ts';
import { toError } from '../../../util/errors.ts';
import { formatNames } from '../../../util/names.ts';
import { didYouMean } from '../../../util/suggest.ts';
import { CliError } from '../../errors.ts';
import { type RunOptions, runTree } from '../../run/run-tree.ts';
import { type DotenvFlag, type Opened, openManifest, warningsOf } from '../../target/open-manifest.ts';
import { type OverrideFlag, overrideNotices } from '../../target/overrides.ts';

export interface UpOptions extends RunOptions, DotenvFlag, OverrideFlag {
  readonly file?: string;
  readonly init?: boolean;
  readonly namespace?: readonly string[];
}

export async function up(names: readonly string[], options: UpOptions): Promise<never> {
  const { manifest, warnings } = await openTree(names, options).catch((error) => {
    if (!(error instanceof CliError && options.init && names.length > 0)) throw error;
    throw new CliError(`${error.message}; a command goes after --, as in \`jann up --init -- CMD\``, error.exitCode);
  });
  const notices =
    manifest.spec.format !== 'jann' && manifest.path !== resolve(options.file ?? '')
      ? [`there is no jann.yaml, so this is ${relative('.', manifest.path)}`]
      : [];
  return runTree(manifest, { ...options, names, notices: [...notices, ...overrideNotices(manifest)], warnings });
}

/** The manifest, cut down to any namespaces that are given, and then to any members in `names` and what they need. */
export async function openTree(
  names: readonly string[],
  { file, dotenv, override, namespace }: Pick<UpOptions, 'file' | 'dotenv' | 'override' | 'namespace'>,
): Promise<{ manifest: Opened; warnings: string[] }> {
  const manifest = await openManifest(file, { dotenv, override, selectsMembers: names.length > 0 });
  const warnings = warningsOf(manifest);
  if (names.length === 0 && !namespace) return { manifest, warnings };
  const selectFrom = ({ root }: Manifest): ManifestNode => {
    const kept = namespace ? selectNamespaces(root, namespace) : root;
    return names.length > 0 ? selectNamed(kept, names) : kept;
  };
  const { reread } = manifest;
  const selectAgain = (next: Manifest): Manifest => {
    try {
      return { ...next, root: selectFrom(next) };
    } catch (error) {
      throw new ManifestError([
        { file: next.path, message: `${toError(error).message}, which this run was started for` },
      ]);
    }
  };
  const root = selectFrom(manifest);
  return { manifest: { ...manifest, root, reread: reread && ((ports) => reread(ports).then(selectAgain)) }, warnings };
}

function selectNamespaces(root: ManifestNode, wanted: readonly string[]): ManifestNode {
  const known = namespacesOf(root);
  const unknown = wanted.find((name) => !known.includes(name));
  const kept = keepNamespaces(root, wanted);
  if (kept && unknown === undefined) return kept;
  throw new CliError(
    `there is no namespace "${unknown}"${didYouMean(unknown ?? '', known) || `; there is ${formatNames(known)}`}`,
  );
}

function selectNamed(root: ManifestNode, names: readonly string[]): ManifestNode {
  const known = allNodes(root).map(({ name }) => name);
  const unknown = names.filter((name) => !known.includes(name));
  const selected = select(root, new Set(names));
  if (selected && unknown.length === 0) return selected;
  throw new CliError(unknown.map((name) => `there is no member "${name}"${didYouMean(name, known)}`).join('; '));
}
