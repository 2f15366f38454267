import { execFileSync } from 'node:child_process';
import { expect, onTestFinished } from 'vitest';
import { Watcher } from '../../../src/os/watch/watcher.ts';
import { sandbox } from '../../support/sandbox.ts';

/** Runs `setUp` in a new directory, and then watches `paths` in it, or in its subdirectory `within`. */
export async function watching(setUp, paths, { within = '.', own = {}, ...settings } = {}) {
  const box = sandbox();
  const marks = sandbox({ mark: '' });
  // The event loop stands still meanwhile, so the watcher hears of a script only once all of it has happened.
  const sh = (script) =>
    execFileSync('bash', ['-ec', `put() { for f; do mkdir -p "$(dirname "$f")"; echo x >> "$f"; done; }; ${script}`], {
      cwd: box.dir,
    });
  sh(setUp);
  const watcher = new Watcher();
  const problems = [];
  const unmatched = [];
  async function watch(spec, changes) {
    const unwatch = await watcher.watch(
      { ignore: [], ...spec },
      {
        changed: (path) => changes.add(path),
        failed: (error) => problems.push(error),
        unmatched: (pattern) => unmatched.push(pattern),
        ownFiles: () => ({ logs: (own.logs ?? []).map(box.path), databases: (own.databases ?? []).map(box.path) }),
      },
    );
    onTestFinished(unwatch);
    return unwatch;
  }
  const changes = new Set();
  const marked = new Set();
  await watch({ directory: marks.dir, paths: ['mark'] }, marked);
  const spec = { directory: box.path(within), paths: [paths].flat(), ...settings };
  const unwatch = await watch(spec, changes);

  /** Resolves once the watcher has dealt with all that has happened. Events come in order, so a mark shows that. */
  async function settle() {
    marked.clear();
    await expect.poll(() => sh(`echo >> ${marks.path('mark')}`) && marked.size).toBe(1);
    // Opening a watch waits until nothing is pending.
    await (await watch({ directory: marks.dir, paths: ['.'] }, new Set()))();
  }

  /** The changes that are reported for `script`. */
  async function after(script) {
    changes.clear();
    sh(script);
    await settle();
    expect(problems).toEqual([]);
    return [...changes].sort();
  }
  return { box, sh, after, unmatched, unwatch, also: (more, heard = new Set()) => watch({ ...spec, ...more }, heard) };
}
