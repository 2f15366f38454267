import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Runs each command of the jann at `launcher` once, and saves the code that V8 has compiled for it in `target`. */
export function warmCache(launcher, target) {
  // A socket's path must be short, which TMPDIR may not be.
  const scratch = mkdtempSync('/tmp/jann-warm-');
  try {
    cpSync(fileURLToPath(new URL('warm-up', import.meta.url)), scratch, { recursive: true });
    mkdirSync(join(scratch, 'cache'));
    const { status, stderr, error } = spawnSync('/bin/sh', ['commands.sh'], {
      cwd: scratch,
      encoding: 'utf8',
      stdio: ['ignore', 'ignore', 'pipe'],
      env: {
        PATH: `${dirname(launcher)}:${process.env.PATH}`,
        NODE: process.execPath,
        HOME: scratch,
        XDG_CACHE_HOME: join(scratch, 'cache'),
        JANN_RUNTIME_DIR: join(scratch, 'run'),
      },
    });
    if (status !== 0) throw new Error(`a first run of it failed:\n${error?.message ?? stderr}`);
    cpSync(join(scratch, 'cache/jann'), target, {
      recursive: true,
      filter: (path) => !basename(path).startsWith('addon-'),
    });
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
