import { realpathSync } from 'node:fs';
import { dirname, isAbsolute, relative, resolve } from 'node:path';

/**
 * The paths that a manifest's trees are known by. The real one comes first. The others keep the links that were typed,
 * in the path or in a `cd` before, and so still find a tree after a link has been moved.
 */
function pathsOf(manifest: string): string[] {
  const typed = resolve(manifest);
  const paths = [realPathOf(typed), typed];
  const shell = shellDirectory();
  const throughShell = shell && resolve(shell, relative('.', typed));
  // A `..` leads elsewhere from a link than from its target.
  if (throughShell && realPathOf(dirname(throughShell)) === realPathOf(dirname(typed))) paths.push(throughShell);
  return [...new Set(paths)];
}

/** The current directory as the shell names it, if that is through a link that still leads here. */
export function shellDirectory(): string | undefined {
  const { PWD = '' } = process.env;
  try {
    return isAbsolute(PWD) && PWD !== process.cwd() && realpathSync(PWD) === process.cwd() ? PWD : undefined;
  } catch {
    return undefined;
  }
}

/** How the names of the sockets and records of a manifest's instances may begin, that of its real path first. */
export function prefixesOf(manifest: string): string[] {
  return pathsOf(manifest).map(prefixOf);
}

/** The hash is FNV-1a, because node:crypto is slow to load. */
function prefixOf(path: string): string {
  let hash = 0xcbf29ce484222325n;
  for (const byte of Buffer.from(path)) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return `${hash.toString(36)}-`;
}

function realPathOf(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    // The manifest of a running tree may have been deleted.
    return path;
  }
}
