import { isCommand } from './nodes.ts';

const DURATIONS = [
  'delay',
  'maxDelay',
  'window',
  'ttl',
  'retry',
  'wait',
  'debounce',
  'timeout',
  'interval',
  'uptime',
  'every',
];

/** The scenario's manifest as JSON, which is YAML too and quick to write. */
export function manifestText({ root }) {
  return JSON.stringify(manifestNode(root), (key, value) =>
    DURATIONS.includes(key) && typeof value === 'number' ? `${value}ms` : value,
  );
}

/** The whole scenario, for a person to read. */
export function describeScenario({ root, steps, ...rest }) {
  const inOneLine = (value) => JSON.stringify(value).replaceAll('"', '').replace(/[:,]/g, '$& ');
  const linesOf = ({ name, kind, members = [], ...keys }) => [
    `${name} (${kind}) ${inOneLine(keys)}`,
    ...members.flatMap(linesOf).map((line) => `  ${line}`),
  ];
  return [inOneLine(rest), ...linesOf(root), ...steps.map((step) => `- ${inOneLine(step)}`)].join('\n');
}

/** Each command line is a role and a member's name, which is all that the fake programs need to know. */
function manifestNode(node) {
  const { kind, members, max, close, behaviours: _, ...keys } = node;
  const { name, lock, watch, stop, ready, live, replicas } = node;
  // The value tells the store which node is asking.
  if (lock) keys.lock = { ...lock, value: name };
  if (kind === 'dynamic') return { ...keys, dynamic: { max, close, members: members.map(manifestNode) } };
  if (!isCommand(node)) return { ...keys, [kind]: members.map(manifestNode) };

  const line = (role) => [role, replicas === undefined ? name : `${name}.\${JANN_REPLICA}`];
  if (watch) keys.watch = { ...watch, paths: name };
  if (stop?.run) keys.stop = { ...stop, run: line('stop') };
  if (live) keys.live = { ...live, exec: line('live') };
  if (ready) {
    const { kind: probe, ...settings } = ready;
    keys.ready = { ...settings, ...{ exec: { exec: line('ready') }, log: { log: '^ready' } }[probe] };
  }
  return { ...keys, [kind]: line('main') };
}
