import type { Command } from 'commander';
import type { ControlClient } from '../../../control/client.ts';
import { formatNames } from '../../../util/names.ts';
import { CliError } from '../../errors.ts';
import { simpleAction } from '../../flags/common.ts';
import { clientFor, controlCommand } from '../../flags/instance.ts';
import { say } from '../../print.ts';
import type { TargetFlags } from '../../target/connect.ts';
import { printOutcome, sayingWaits } from './outcome.ts';

/** The commands that act on members by name. Each is little more than one call of a route in control/routes.ts. */
export function defineMemberCommands(program: Command): void {
  controlCommand(program, 'stop', 'stop members, and leave the rest running')
    .argument('<NAME...>')
    .action(simpleAction(stop));

  controlCommand(program, 'restart', 'start members again, and wait until they are ready')
    .argument('<NAME...>')
    .action(simpleAction(restart));

  controlCommand(program, 'signal', "send a signal to a member's program")
    .argument('<NAME>')
    .argument('<SIGNAL>')
    .action(simpleAction(sendSignal));

  controlCommand(program, 'scale', 'change how many replicas a service has')
    .argument('<NAME=N...>')
    .action(simpleAction(scale));
}

/** `names`, each after those of them that it needs. */
async function inOrder(client: ControlClient, names: readonly string[]): Promise<string[]> {
  if (names.length < 2) return [...names];
  const [{ members, kind }, { inStartOrder }, { treeOf }] = await Promise.all([
    client.call('GET /status'),
    import('../../../manifest/order/sort-names.ts'),
    import('../../../output/member-graph.ts'),
  ]);
  return inStartOrder(treeOf(members, kind), names);
}

async function stop(names: readonly string[], flags: TargetFlags): Promise<number> {
  const client = await clientFor(flags);
  for (const name of (await inOrder(client, names.toReversed())).reverse()) {
    await client.call('POST /stop', { name });
    await say(`${name} is stopped`);
  }
  return 0;
}

async function restart(names: readonly string[], flags: TargetFlags): Promise<number> {
  const client = await clientFor(flags);
  const began = Date.now();
  for (const [index, name] of (await inOrder(client, [...new Set(names)])).entries()) {
    const route = index > 0 && (await hasFollowedANeed(client, name, began)) ? 'GET /wait' : 'POST /restart';
    const exitCode = await printOutcome(await sayingWaits(client, () => client.call(route, { name })));
    if (exitCode !== 0) return exitCode;
  }
  return 0;
}

/** Whether a need with `restart: true` has already started the member again. */
async function hasFollowedANeed(client: ControlClient, name: string, since: number): Promise<boolean> {
  for await (const event of client.stream('GET /events')) {
    if (event.type === 'following' && event.name === name && event.time >= since) return true;
  }
  return false;
}

async function sendSignal(name: string, signal: string, flags: TargetFlags): Promise<number> {
  const { reached } = await (await clientFor(flags)).call('POST /signal', { name, signal });
  await say(`signalled ${formatNames(reached)}`);
  return 0;
}

async function scale(changes: readonly string[], flags: TargetFlags): Promise<number> {
  const parsed = changes
    .flatMap((list) => list.split(','))
    .map((change) => {
      const [, name, count] = /^(.+)=(\d{1,4}|10000)$/.exec(change) ?? [];
      if (name === undefined) throw new CliError(`expected NAME=N, with N up to 10000, not "${change}"`);
      return { name, count: Number(count) };
    });
  const client = await clientFor(flags);
  for (const change of parsed) {
    await sayingWaits(client, () => client.call('POST /scale', change));
    await say(`${change.name} has ${change.count} replica${change.count === 1 ? '' : 's'}`);
  }
  return 0;
}
