import { loadManifest } from '../../src/manifest/load.ts';
import { allNodes, isGroup } from '../../src/manifest/manifest.ts';
import { ManifestError } from '../../src/manifest/source/problem.ts';
import { project } from './sandbox.ts';

/**
 * Loads a manifest with no environment but `env`, and with auto ports counted from 40000.
 * Each command in `root` and `nodes` also has what the resolver gives for a start.
 */
export async function load(text, { files = {}, env = {} } = {}) {
  const box = project(text, files);
  const findPorts = async (_, reserved) => Math.max(39_999, ...reserved) + 1;
  const manifest = await loadManifest(box.path('jann.yaml'), { env, findPorts });
  const { resolver } = manifest;
  const resolved = (node) => (isGroup(node) ? node : { ...node, ...resolver.command(node) });
  const nodes = Object.fromEntries(allNodes(manifest.root).map((node) => [node.name, resolved(node)]));
  const envOf = (name) => resolver.scope(nodes[name]).environment();
  return { box, manifest, resolver, root: resolved(manifest.root), nodes, envOf };
}

/** A manifest's problems as "LINE:COLUMN message". */
export async function problemsOf(text, options?) {
  const error = await load(text, options).catch((thrown) => thrown);
  if (!(error instanceof ManifestError)) throw error instanceof Error ? error : new Error('the manifest is valid');
  return error.problems.map(({ line, column, message }) => `${line}:${column} ${message}`);
}
