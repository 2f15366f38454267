import { isGroup } from '../../manifest/manifest.ts';
import { COMMAND_NAME, type RunSummary } from '../events.ts';
import { isDormant, type Node, subtree } from '../node/node.ts';
import type { LogBuffer } from '../state/log-buffer.ts';
import { type Cause, describe } from './cause.ts';
import { decideExit, type Evidence } from './exit-decision.ts';
import { decideMainExit } from './main-exit.ts';

/** Why a run ended, and what became of its members. */
export function summarizeRun(evidence: Evidence, top: Node, logs: LogBuffer): RunSummary {
  const { cause, ...decision } =
    (evidence.mainExit && decideMainExit(evidence.mainExit, evidence)) ?? decideExit(evidence);
  const others = [...(cause?.others ?? []), ...evidence.failures, ...evidence.tolerated, ...evidence.killed];
  // How the main process of `--init` ended is the reason, and so not a second failure.
  const isMainsOwn = ({ subject }: Cause): boolean => subject === COMMAND_NAME && cause?.subject === COMMAND_NAME;
  const commands = [...subtree(top)].filter(({ plan }) => !isGroup(plan));
  return {
    ...decision,
    culprit: cause && { name: cause.culprit, lastLines: logs.lastLines(cause.culprit) },
    alsoFailed: others.filter((other) => other !== cause && !isMainsOwn(other)).map(describe),
    stopped: commands
      .filter(({ record, state }) => record.asked && !record.isAbandoned && state.is !== 'pending')
      .sort((a, b) => a.record.endOrder - b.record.endOrder)
      .map(({ name }) => name),
    cutShort: [...new Set(evidence.cutShort)],
    neverStarted: commands
      .filter((node) => node.record.runs === 0 && !node.schedule && node.parent !== top && !isDormant(node))
      .map(({ name }) => name),
  };
}
