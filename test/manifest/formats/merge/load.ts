import { loadManifest } from '../../../../src/manifest/load.ts';
import { allNodes } from '../../../../src/manifest/manifest.ts';
import { filesInMemory } from '../../../../src/manifest/source/files.ts';
import { formatWarning } from '../../../../src/manifest/source/problem.ts';

/** Loads /p/jann.yaml, or `file`, from `texts`, whose keys are relative to /p. */
export async function load(texts, { file = 'jann.yaml', ...options } = {}) {
  const disk = new Map(Object.entries(texts).map(([name, text]) => [`/p/${name}`, text]));
  const findPorts = async (_, reserved) => Math.max(39_999, ...reserved) + 1;
  const manifest = await loadManifest(`/p/${file}`, { env: {}, findPorts, files: filesInMemory(disk), ...options });
  const nodes = Object.fromEntries(allNodes(manifest.root).map((node) => [node.name, node]));
  return {
    ...manifest,
    disk,
    nodes,
    shape: shapeOf(manifest.root),
    said: manifest.warnings.map(formatWarning),
    env: (name) => manifest.resolver.scope(nodes[name], () => {}).environment(),
    written: (name) => manifest.resolver.spec(nodes[name]).value,
  };
}

const shapeOf = ({ name, kind, members }) => (members ? `${name}:${kind}[${members.map(shapeOf).join(' ')}]` : name);

export function problemsOf(texts, options) {
  return load(texts, options).then(
    () => [],
    (error) => error.problems.map(formatWarning),
  );
}
