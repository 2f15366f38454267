import type { Runner } from '../runner/runner.ts';
import { type GroupOptions, type Member, refuseDuplicateNames } from './member.ts';
import { RunningMembers, type StopOrder } from './running-members.ts';
import { type MemberExit, throwIfAnyFailed } from './trace.ts';

/** Starts each member when the one before is ready, and stops them one by one in reverse. */
export function ordered(members: readonly Member[], options: GroupOptions = {}): Runner {
  return fixedGroup(members, options, startInTurn, 'reverse');
}

/** Starts like `ordered`, and stops its members in that same order. */
export function queueOrdered(members: readonly Member[], options: GroupOptions = {}): Runner {
  return fixedGroup(members, options, startInTurn, 'forward');
}

/** Starts all members at once, is ready when all are, and stops them at once. */
export function parallel(members: readonly Member[], options: GroupOptions = {}): Runner {
  return fixedGroup(members, options, startTogether, 'together');
}

/** Starts members, and resolves with whether all of them became ready. */
type StartUp = (members: readonly Member[], running: RunningMembers) => Promise<boolean>;

async function startInTurn(members: readonly Member[], running: RunningMembers): Promise<boolean> {
  for (const member of members) {
    if (!running.intact || !(await running.start(member).ready())) return false;
  }
  return true;
}

async function startTogether(members: readonly Member[], running: RunningMembers): Promise<boolean> {
  const readiness = await Promise.all(members.map((member) => !running.ending && running.start(member).ready()));
  return readiness.every(Boolean);
}

function fixedGroup(given: readonly Member[], options: GroupOptions, startUp: StartUp, stopOrder: StopOrder): Runner {
  const members = [...given];
  const { terminationSignal = 'SIGTERM' } = options;
  refuseDuplicateNames(members);
  return async (signals, ready, leaving) => {
    const exits: MemberExit[] = [];
    const running = new RunningMembers({ stopOrder, terminationSignal, leaving, onExit: (exit) => exits.push(exit) });
    const unsubscribe = signals.subscribe((signal) => running.signal(signal));
    if ((await startUp(members, running)) && !running.ending) ready();
    await running.empty();
    unsubscribe();
    throwIfAnyFailed(exits);
  };
}
