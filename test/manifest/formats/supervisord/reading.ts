import { readSpec } from '../../../../src/manifest/formats/detect.ts';
import { loadManifest } from '../../../../src/manifest/load.ts';
import { allNodes, isGroup } from '../../../../src/manifest/manifest.ts';
import { filesInMemory } from '../../../../src/manifest/source/files.ts';
import { formatWarning } from '../../../../src/manifest/source/problem.ts';

export const MAIN = `${process.cwd()}/supervisord.conf`;

const inMemory = (text, others) =>
  filesInMemory(
    new Map([[MAIN, text], ...Object.entries(others).map(([name, text]) => [`${process.cwd()}/${name}`, text])]),
  );

/** Loads `text` as ./supervisord.conf, beside `files`. */
export async function load(text, { files = {}, ...options } = {}) {
  return outline(await loadManifest('supervisord.conf', { env: {}, files: inMemory(text, files), ...options }));
}

/** A manifest with its commands by name, each with what a start of it would run. */
export function outline(manifest) {
  const commands = allNodes(manifest.root)
    .filter((node) => !isGroup(node))
    .map((node) => {
      const { scope, ...start } = manifest.resolver.command(node);
      return [node.name, { ...node, ...start, env: scope.layer('env') }];
    });
  return { ...manifest, commands: Object.fromEntries(commands), warnings: manifest.warnings.map(formatWarning) };
}

export const errorsIn = (text, options) =>
  load(text, options).then(
    () => [],
    ({ problems }) => problems.map(formatWarning),
  );

/** What `jann init` is given for `text`. */
export async function convert(text, { files = {}, env = {} } = {}) {
  const [problems, warnings] = [[], []];
  const options = { env, files: inMemory(text, files), overrides: [], forConversion: true, problems, warnings };
  const { root } = await readSpec(MAIN, 'supervisord.conf', options);
  return { root: root.value, problems, warnings: warnings.map(formatWarning) };
}
