import { type RunEnd, recordFiles, writeRecord } from '../../control/run-records.ts';
import type { RunSummary } from '../../supervisor/events.ts';
import { subtree } from '../../supervisor/node/node.ts';
import { finalEnd } from '../../supervisor/node/state.ts';
import type { Supervisor } from '../../supervisor/supervisor.ts';

/** Keeps a record small, however many members the tree has. */
const MOST_NAMES = 200;

/** Records a detached run now and when it ends, for the commands that come too late to ask it. */
export function recordRun(supervisor: Supervisor, instance: string, log: string): void {
  let files: string[] | undefined;
  const write = (end?: RunEnd): void =>
    void supervisor.boundary.attempt('record this run, so `jann status` will not tell why it ended', () => {
      files ??= recordFiles(supervisor.manifest.path, instance);
      writeRecord(files, { instance, pid: process.pid, log, startedAt: performance.timeOrigin, end });
    });
  write();
  supervisor.events.subscribe(({ type, time }) => {
    if (type === 'tree-ended' && supervisor.summary) write(endOf(supervisor, supervisor.summary, time));
  });
}

function endOf({ nodes, stopping }: Supervisor, summary: RunSummary, time: number): RunEnd {
  const few = (names: readonly string[]): string[] => names.slice(0, MOST_NAMES);
  const { alsoFailed, stopped, neverStarted, cutShort } = summary;
  const finished = [...subtree(nodes.root)].filter(({ state }) => finalEnd(state)?.type === 'done');
  return {
    time,
    summary: {
      ...summary,
      alsoFailed: few(alsoFailed),
      stopped: few(stopped),
      neverStarted: few(neverStarted),
      cutShort: few(cutShort),
    },
    how: stopping && !summary.failed ? 'asked' : finalEnd(nodes.top.state)?.type === 'done' ? 'done' : 'unasked',
    finished: few(finished.map(({ name }) => name)),
  };
}
