import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

const POSTGRES = '/usr/lib/postgresql';

/** The PATH, and the places where Debian keeps servers. */
export const SERVER_PATH = [
  ...(existsSync(POSTGRES) ? readdirSync(POSTGRES).map((version) => join(POSTGRES, version, 'bin')) : []),
  process.env.PATH,
  '/usr/sbin',
].join(':');

export const findProgram = (name) =>
  SERVER_PATH.split(':')
    .map((folder) => join(folder, name))
    .find((path) => existsSync(path));

/** Whether tests that need these programs must be skipped. It says so aloud; under `.ci/run` it fails instead. */
export function lacks(...programs) {
  const missing = programs.filter((name) => !findProgram(name));
  if (missing.length === 0) return false;
  if (process.env.JANN_TEST_REQUIRE_PROGRAMS) throw new Error(`not installed: ${missing.join(', ')}`);
  return skipping(`${missing.join(', ')} not installed`);
}

export function skipping(reason) {
  process.stderr.write(`skipping tests: ${reason}\n`);
  return true;
}

/** The arguments of `unshare` that run a program as PID 1. */
export const AS_PID_1 = ['--pid', '--fork', '--mount-proc'];

export function lacksNamespaces() {
  return spawnSync('unshare', [...AS_PID_1, 'true']).status !== 0 && skipping('`unshare --pid` is not allowed here');
}

export const lacksRoot = () => process.getuid() !== 0 && skipping('not running as root');

/** Whether tests must be skipped because jann runs on the portable Host, which lacks `ability`. */
export const portableLacks = (ability) =>
  process.env.JANN_PORTABLE === '1' && skipping(`the portable Host cannot ${ability}`);
