import { isAbsolute, join, normalize, relative } from 'node:path';
import { isMapping, type Mapping, type Value } from '../source/written.ts';
import type { Spec } from '../spec.ts';

/** The keys of a node that hold paths from the manifest's directory, and the keys within them that do. */
const PATH_KEYS = ['cwd', 'envFile', 'logFile', 'watch'];
const INNER_PATH_KEYS = ['path', 'paths', 'ignore', 'stdout', 'stderr'];

/** An absolute path as a manifest in `directory` writes it. */
export function pathFrom(directory: string, path: string): string {
  return (relative(directory, path) || '.').replaceAll('$', '$$$$');
}

/**
 * The root of a manifest in `directory` that means what `spec` does. `warn` is told of what cannot be moved, such as a
 * path that begins with a variable.
 */
export function relocate(spec: Spec, directory: string, warn: (message: string) => void): Mapping {
  const way = pathFrom(directory, spec.directory);
  const move = (value: Value): Value => {
    if (Array.isArray(value)) return value.map(move);
    if (isMapping(value)) return mapEntries(value, (key, item) => (INNER_PATH_KEYS.includes(key) ? move(item) : item));
    if (value.startsWith('${')) warn(`${value} is kept as it is; if it is relative, put ${way}/ before it`);
    if (value.startsWith('${') || isAbsolute(value)) return value;
    // A `..` cannot cancel a variable.
    return value.includes('${') ? `${way}/${value}` : normalize(`${way}/${value}`).replace(/(?<=.)\/$/, '');
  };
  const moveNode = (node: Mapping): Mapping =>
    mapEntries(node, (key, value) => {
      if (PATH_KEYS.includes(key)) return move(value);
      const isMembers = (key === 'ordered' || key === 'parallel') && Array.isArray(value);
      return isMembers ? value.filter(isMapping).map(moveNode) : value;
    });
  if (way !== '.' && spec.root.value.envCommands) warn(`the envCommands now run here, and not in ${way}`);
  const root = way === '.' ? spec.root.value : { cwd: way, ...moveNode(spec.root.value) };
  return withOuterFiles(root, spec, directory);
}

/** Names the env files that the spec has from outside its tree. */
function withOuterFiles(root: Mapping, spec: Spec, directory: string): Mapping {
  const dotenv = root.dotenv === 'false' ? undefined : spec.dotenv;
  const isUsual = dotenv === join(directory, '.env');
  const files = [
    ...(dotenv === undefined || isUsual ? [] : [{ path: pathFrom(directory, dotenv), optional: 'true' }]),
    ...spec.envFiles.map((path) => pathFrom(directory, path)),
  ];
  const all = [...files, ...[root.envFile ?? []].flat()];
  return {
    ...root,
    ...(!isUsual && { dotenv: 'false' }),
    ...(files.length > 0 && { envFile: all.length === 1 ? (all[0] as Value) : all }),
  };
}

function mapEntries(mapping: Mapping, change: (key: string, value: Value) => Value): Mapping {
  return Object.fromEntries(Object.entries(mapping).map(([key, value]) => [key, change(key, value)]));
}
