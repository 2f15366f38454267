/** What docs/guides/reload.md says of two manifests, each given as a `Tree`. */

const START_KEYS = [
  'lock',
  'presence',
  'close',
  'watch',
  'stop',
  'timeout',
  'daemon',
  'ready',
  'live',
  'port',
  'schedule',
];

export function versionOf({ path }) {
  return path.find(({ keys }) => keys.env)?.keys.env.VERSION;
}

/** All that a member cannot change without a restart. */
export function settingsOf(member) {
  const own = ({ name, kind, keys, replica }) => [
    name,
    kind === 'ordered' ? 'parallel' : kind,
    replica?.kind,
    START_KEYS.map((key) => keys[key]),
  ];
  member.settings ??= JSON.stringify([member.path.map(own), member.isCommand && versionOf(member)]);
  return member.settings;
}

/** The member of `tree` that is the same as `member`, if there is one. A submitted job goes by its pool. */
export function counterpart(member, tree) {
  if (member.submitted) return counterpart(member.parent, tree);
  const other = tree.get(member.name);
  return other && settingsOf(other) === settingsOf(member) ? other : undefined;
}

/** The names in `next` that a reload may start again: the changed, the woken, the failed, and what follows them. */
export function mayRestart(history, next) {
  const { tree } = history;
  const names = new Set();
  const add = (member) => {
    for (const { name } of member.all) names.add(name);
  };
  const hasFailed = ({ name }) =>
    history.isStoreTroubled || history.ends.some((end) => end.member.path.some((one) => one.name === name));
  const isAtRest = (member) => ['stopped', 'pending', 'stopping'].includes(history.stateOf(member));
  const members = next.root.all;
  for (const member of members) {
    const before = tree.get(member.name);
    const isWoken = before?.path.some((one) => !one.autostart && next.get(one.name)?.autostart) && isAtRest(member);
    const isDown =
      history.moment.crowded || !['starting', 'ready'].includes(history.stateOf(member)) || member.kind === 'dynamic';
    if (!counterpart(member, tree) || isWoken || (isDown && hasFailed(member))) add(member);
  }
  for (let size = -1; size !== names.size; ) {
    size = names.size;
    const isAffected = (node) =>
      node.all.some(({ name }) => names.has(name)) || tree.get(node.name)?.all.some(({ name }) => names.has(name));
    for (const member of members) {
      if (member.edges.some(({ on, restart }) => restart && isAffected(on))) add(member);
      const isOver = member.kind === 'dynamic' && !['starting', 'ready'].includes(history.stateOf(member));
      if (isOver && isAffected(member)) add(member);
    }
  }
  return names;
}
