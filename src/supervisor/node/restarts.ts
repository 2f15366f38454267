import type { ManifestNode } from '../../manifest/manifest.ts';
import { backoff } from '../../runner/backoff.ts';
import { restart } from '../../runner/restart.ts';
import type { Runner } from '../../runner/runner.ts';
import type { MemberEvent } from '../events.ts';
import { exitCodeOf } from '../outcome/exit-decision.ts';

/** Applies a node's `restart` policy to its runner. */
export function withRestarts(runner: Runner, node: ManifestNode, emit: (event: MemberEvent) => void): Runner {
  if (!node.restart || node.restart.on === 'never') return runner;
  const { on, exitCodes, ...timing } = node.restart;
  const when = (error: Error | undefined): boolean =>
    error ? (exitCodes?.includes(exitCodeOf(error)) ?? true) : on === 'always' || Boolean(exitCodes?.includes(0));

  return async (signals, ready) => {
    let pausing = false;
    const onPause = (inMs: number): void => {
      pausing = true;
      emit({ type: 'restarting', inMs });
    };
    const run: Runner = (...given) => {
      pausing = false;
      return runner(...given);
    };
    await restart(run, backoff({ ...timing, when, onPause }))(signals, ready);
    if (pausing) emit({ type: 'ended', asked: true });
  };
}
