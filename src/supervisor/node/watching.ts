import type { CommandNode } from '../../manifest/manifest.ts';
import type { Host } from '../../os/host.ts';
import { failureOf, nested, type Process, type Runner } from '../../runner/runner.ts';
import { deferred } from '../../util/deferred.ts';
import { plainReason } from '../../util/errors.ts';
import type { MemberEvent } from '../events.ts';

/** Runs `runner` again whenever the node's files change. Whatever way a run ends, it waits for the next change. */
export function withWatch(
  runner: Runner,
  { watch, logFile }: CommandNode,
  emit: (event: MemberEvent) => void,
  host: Host,
): Runner {
  if (!watch) return runner;
  return async (signals, ready) => {
    let current: Process | undefined;
    let wake = deferred();
    let changed = false;
    let timer: NodeJS.Timeout | undefined;
    const settled = (path: string): void => {
      if (changed || signals.signalled) return;
      changed = true;
      emit({ type: 'changed', path });
      current?.signal('SIGTERM');
      wake.resolve();
    };
    let warned = false;
    const unwatch = await host.watchFiles(watch, {
      changed(path) {
        clearTimeout(timer);
        timer = setTimeout(settled, watch.debounce, path);
      },
      failed(error) {
        if (!warned) emit({ type: 'warning', message: `some of its files cannot be watched: ${plainReason(error)}` });
        warned = true;
      },
      isOurs: (path) => logFile !== undefined && path.replace(/\.\d+$/, '') === logFile.path,
    });
    const unsubscribe = signals.subscribe(() => wake.resolve());

    try {
      while (!signals.signalled) {
        [changed, wake] = [false, deferred()];
        current = nested(runner, signals, ready);
        const error = await failureOf(current);
        if (signals.signalled && error) throw error;
        if (signals.signalled) return;
        if (!changed) emit({ type: 'watching' });
        await wake.promise;
      }
    } finally {
      clearTimeout(timer);
      unsubscribe();
      await unwatch();
    }
  };
}
