import { dirname, resolve } from 'node:path';
import type { ManifestError } from '../../manifest/source/problem.ts';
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

  /** `others` are files that the manifest in force does not have. */
  const watch = async (others: readonly string[] = []): Promise<void> => {
    const { spec, path } = supervisor.manifest;
    const paths = [...new Set([...spec.sources, ...others])];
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

  /** An invalid manifest may be mended in a file that only it includes, or in an env file. */
  const watchInvalid = ({ sources, problems }: ManifestError): Promise<void> =>
    watch([...sources, ...problems.map(({ file }) => resolve(file))]);

  function changed(): void {
    cancel();
    if (!supervisor.summary)
      cancel = host.clock.after(DEBOUNCE_MS, () => void reloadUnattended(supervisor, watchInvalid));
  }

  events.subscribe(({ type }) => {
    if (type === 'tree-reloaded') void watch();
    if (type !== 'tree-ended') return;
    cancel();
    void stopWatching();
  });
  await watch();
}
