import { readSpec } from '../../src/manifest/formats/detect.ts';
import { loadManifest } from '../../src/manifest/load.ts';
import { allNodes, isGroup } from '../../src/manifest/manifest.ts';
import { filesInMemory } from '../../src/manifest/source/files.ts';
import { formatWarning, ManifestError } from '../../src/manifest/source/problem.ts';

const PATH = '/project/process-compose.yaml';
const NAME = 'process-compose.yaml';

const filesOf = (text, files) =>
  filesInMemory(
    new Map([[PATH, text], ...Object.entries(files).map(([name, content]) => [`/project/${name}`, content])]),
  );

/** Loads `text` as the process-compose.yaml that was found in /project. `files` are beside it, in memory. */
export async function loadCompose(text, { files = {}, env = {} } = {}) {
  const manifest = await loadManifest(PATH, {
    env,
    files: filesOf(text, files),
    isNamed: false,
    findPorts: async () => 40_000,
  });
  const { resolver } = manifest;
  const resolved = (node) => (isGroup(node) ? node : { ...node, ...resolver.command(node) });
  const nodes = Object.fromEntries(
    allNodes(manifest.root)
      .slice(1)
      .map((node) => [node.name, resolved(node)]),
  );
  const warnings = manifest.warnings.map((warning) =>
    formatWarning(warning)
      .replace(/^.*?project\//, '')
      .replace(`${NAME}:`, ''),
  );
  return { manifest, nodes, warnings, envOf: (name) => nodes[name].scope.environment() };
}

/** The problems that keep it from loading. */
export async function composeProblems(text, options?) {
  const error = await loadCompose(text, options).catch((thrown) => thrown);
  if (!(error instanceof ManifestError)) throw error instanceof Error ? error : new Error('the file is valid');
  return error.problems;
}

/** The plain data of the spec that `jann init` would write. */
export async function convertCompose(text, { files = {}, env = {} } = {}) {
  const [problems, warnings] = [[], []];
  const options = { env, files: filesOf(text, files), dotenv: true, overrides: [], isNamed: false, problems, warnings };
  const { root } = await readSpec(PATH, NAME, { ...options, forConversion: true });
  if (problems.length > 0) throw new ManifestError(problems);
  return { root: root.value, members: root.value.parallel, warnings: warnings.map(({ message }) => message) };
}
