import { cpSync, existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';

const NEVER_LOADED = /\.(map|d\.[cm]?ts)$/;
const OTHER_LIBC = process.report.getReport().header.glibcVersionRuntime ? /-musl\w*$/ : /-gnu\w*$/;

const manifestOf = (directory) => JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8'));

/** Copies the packages that the CLI does not bundle, and all that they need, from `root`'s node_modules to `target`'s. */
export function copyPackages(root, target) {
  const packages = new Set();
  const add = (name, from, isRequired) => {
    const directory = findPackage(name, from, root);
    if (!directory && isRequired) throw new Error(`${name} is not installed; run npm ci --include=optional`);
    if (!directory || packages.has(directory)) return;
    packages.add(directory);
    const { dependencies, optionalDependencies = {}, peerDependencies, peerDependenciesMeta } = manifestOf(directory);
    const peers = Object.keys(peerDependencies ?? {}).filter((peer) => !peerDependenciesMeta?.[peer]?.optional);
    for (const needed of [...Object.keys({ ...dependencies, ...optionalDependencies }), ...peers]) {
      // npm installs the optional ones that suit the platform, but cannot always tell C libraries apart.
      if (!OTHER_LIBC.test(needed)) add(needed, directory, !(needed in optionalDependencies));
    }
  };
  for (const name of Object.keys(manifestOf(root).optionalDependencies)) add(name, root, true);

  for (const directory of packages) {
    cpSync(directory, join(target, relative(root, directory)), {
      recursive: true,
      dereference: true,
      filter: (path) => basename(path) !== 'node_modules' && !NEVER_LOADED.test(path),
    });
  }
}

/** Looks where Node would, but no higher than `root`. */
function findPackage(name, from, root) {
  const directory = join(from, 'node_modules', name);
  if (existsSync(directory)) return directory;
  return relative(root, from) === '' ? undefined : findPackage(name, dirname(from), root);
}
