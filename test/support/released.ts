import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { skipping } from './programs.ts';
import { ROOT } from './sandbox.ts';

/** The commit of jann 0.1.0. */
const COMMIT = '74aa68f';
const CACHE = join(ROOT, 'node_modules/.cache');
const BUILT = process.env.JANN_RELEASED || join(CACHE, `jann-${COMMIT}`);

/** Whether tests that need 0.1.0 must be skipped. It says so aloud; under `.ci/run` it fails instead. */
export function lacksReleasedJann() {
  if (process.env.JANN_RELEASED || existsSync(BUILT)) return false;
  if (spawnSync('git', ['cat-file', '-e', `${COMMIT}^{commit}`], { cwd: ROOT }).status === 0) return false;
  const reason = `the git history lacks ${COMMIT}, and JANN_RELEASED does not name a directory with jann 0.1.0 built`;
  if (process.env.JANN_TEST_REQUIRE_PROGRAMS) throw new Error(reason);
  return skipping(reason);
}

/** The CLI of 0.1.0. The first call builds it from the git history, with today's packages. */
export function releasedJann() {
  if (!process.env.JANN_RELEASED && !existsSync(BUILT)) {
    mkdirSync(CACHE, { recursive: true });
    const cwd = mkdtempSync(`${BUILT}-`);
    execFileSync('tar', ['-x'], {
      cwd,
      input: execFileSync('git', ['archive', COMMIT], { cwd: ROOT, maxBuffer: 2 ** 28 }),
    });
    symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
    // We no longer install its watcher, and the build leaves optional packages out of the bundle.
    const manifest = JSON.parse(readFileSync(join(cwd, 'package.json'), 'utf8'));
    manifest.optionalDependencies.chokidar = '*';
    writeFileSync(join(cwd, 'package.json'), JSON.stringify(manifest));
    execFileSync(process.execPath, ['build.js'], { cwd });
    renameSync(cwd, BUILT);
  }
  return join(BUILT, 'bin/jann.js');
}
