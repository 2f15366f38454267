import { dirname, resolve } from 'node:path';
import type { Problem } from '../../manifest/source/problem.ts';
import type { Supervisor } from '../supervisor.ts';
import { reloadUnattended } from './unattended.ts';

const WATCH = 'watch the manifest';
/** An editor may empty a file before it writes it. */
const DEBOUNCE_MS = 200;

/** Reloads whenever a file of the manifest is saved, until the run ends. Resolves once changes will be noticed. */
export async function watchManifest(supervisor: Supervisor): Promise<void> {
  const { host, boundary, events } = supervisor;
  let watched: { readonly key: string; readonly close: Promise<(() => Promise<void>) | undefined> } | undefined;
  let cancel = (): void => {};
  const stopWatching = (old = watched): Promise<unknown> =>
    boundary.attemptAsync(WATCH, async () => (await old?.close)?.());

  /** A file that only the invalid manifest includes is known by its problems, and mending it must count too. */
  const watch = async (problems: readonly Problem[] = []): Promise<void> => {
    const { spec, path } = supervisor.manifest;
    const paths = [
      ...new Set([...spec.sources, ...problems.map(({ file, unreadable = file }) => resolve(unreadable))]),
    ];
    const old = watched;
    if (supervisor.summary || old?.key === paths.join('\0')) return;
    const listener = {
      changed,
      failed: (error: unknown) => boundary.report(WATCH, error),
      unmatched() {},
      ownFiles: () => ({ logs: [], databases: [] }),
    };
    const close = boundary.attemptAsync(WATCH, () =>
      host.watchFiles({ directory: dirname(path), paths, ignore: [] }, listener),
    );
    watched = { key: paths.join('\0'), close };
    await close;
    if (old) await stopWatching(old);
  };

  const apply = async (): Promise<void> => watch(await reloadUnattended(supervisor));

  function changed(): void {
    cancel();
    if (!supervisor.summary) cancel = host.clock.after(DEBOUNCE_MS, () => void apply());
  }

  events.subscribe(({ type }) => {
    if (type === 'tree-reloaded') void watch();
    if (type !== 'tree-ended') return;
    cancel();
    void stopWatching();
  });
  await watch();
}
