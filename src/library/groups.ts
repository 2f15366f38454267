import { type DynamicGroup, type DynamicOptions, dynamic as makePool } from '../group/dynamic.ts';
import * as fixed from '../group/fixed.ts';
import type { Resources } from '../group/ledger.ts';
import type { GroupOptions, Member } from '../group/member.ts';
import { checked, checkedAsync, type Rule, tolerated } from './checks/checked.ts';
import { looseFlag } from './checks/command-options.ts';
import { allOptional, list, object, optional, settings } from './checks/shapes.ts';
import { number, runner, signal, text } from './checks/values.ts';

const name = tolerated(text);
const member = object<Member>({ name, runner, task: optional(looseFlag) });
const terminationSignal: Rule = (value, place) => (value === 'none' ? value : tolerated(signal)(value, place));
const resources = { memory: number(0), disk: number(0) };
const parameters = {
  members: list(member),
  options: settings(object<GroupOptions>(allOptional({ terminationSignal }))),
};

export const ordered = checked('ordered', fixed.ordered, parameters);
export const queueOrdered = checked('queueOrdered', fixed.queueOrdered, parameters);
export const parallel = checked('parallel', fixed.parallel, parameters);

const dynamicOptions = allOptional({ terminationSignal, max: number(1), replay: number(0), ...resources });

export const dynamic: typeof makePool = checked('dynamic', withCheckedClient, {
  options: settings(object<DynamicOptions>(dynamicOptions)),
});

function withCheckedClient(options?: DynamicOptions): DynamicGroup {
  const group = makePool(options);
  const { client } = group;
  client.insert = checkedAsync('insert', client.insert.bind(client), {
    member,
    resources: settings(object<Resources>(allOptional(resources))),
  });
  client.remove = checked('remove', client.remove.bind(client), { name, signal: optional(tolerated(signal)) });
  return group;
}
