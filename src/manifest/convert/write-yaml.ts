import { isMapping, type Mapping, type Value } from '../source/written.ts';
import { formatBlock, formatFolded, formatScalar } from './scalar.ts';
import { besideShared, sharedKeys } from './shared-keys.ts';

const WIDTH = 100;
/** A mapping with more entries than this gets a line for each. */
const MOST_IN_FLOW = 5;

/** What it is, where it runs, when, how it is checked, and how it ends. `*` stands for every other key. */
const KEY_ORDER = [
  ...['name', 'run', 'task', 'schedule', 'shell', 'daemon', 'dotenv', 'cwd', 'user', 'userEnv', 'umask'],
  ...['envFile', 'env', 'envCommands', 'replicas', 'port', 'ports', 'namespace', 'needs', 'autostart', 'essential'],
  ...['endsRun', 'ready', 'live', 'timeout', 'successCodes', 'restart', 'stop', '*', 'ordered', 'parallel', 'dynamic'],
];

/** For the lines of a root that somebody new to jann would wonder at. */
const COMMENTS = new Map([
  ['dotenv: false', 'the .env beside this file is read only if `envFile` names it'],
  ['essential: false', 'when a member ends, the others run on'],
  ['keepAlive: true', 'the run goes on when all members have ended'],
]);

/** A manifest's root as the lines of its file. It reads back as the same values, and an `x-common` if members share any. */
export function formatManifest(root: Mapping): string[] {
  const shared = sharedKeys(commandsIn(root));
  const anchor = shared ? ['x-common: &common', ...indented(formatNode(shared, 2)), ''] : [];
  const lines = formatNode(root, 0, shared).map((line) =>
    COMMENTS.has(line) ? `${line} # ${COMMENTS.get(line)}` : line,
  );
  return [...anchor, ...lines];
}

/** The keys of a node that begins at `column`. Its members merge `shared` where they can. */
export function formatNode(node: Mapping, column: number, shared?: Mapping): string[] {
  const rank = ([key]: [string, Value]): number => KEY_ORDER.indexOf(KEY_ORDER.includes(key) ? key : '*');
  const entries = Object.entries(node).toSorted((a, b) => rank(a) - rank(b));
  return entries.flatMap(([key, value], index) => {
    if (!holdsMembers(key, value)) return formatEntry(key, value, column);
    const members = value.map((member) => asItem(formatMember(member, column + 4, shared)));
    const gap = members.some(({ length }) => length > 2) ? [''] : [];
    const list = members.flatMap((lines, position) => (position > 0 ? [...gap, ...lines] : lines));
    return [...(column === 0 && index > 0 ? [''] : []), `${key}:`, ...indented(list)];
  });
}

function formatMember(member: Mapping, column: number, shared: Mapping | undefined): string[] {
  const own = shared && besideShared(member, shared);
  if (!own) return formatNode(member, column, shared);
  const { name, ...rest } = own;
  return [...(name === undefined ? [] : formatEntry('name', name)), '<<: *common', ...formatNode(rest, column, shared)];
}

function commandsIn(node: Mapping): Mapping[] {
  const members = Object.entries(node).flatMap(([key, value]) => (holdsMembers(key, value) ? value : []));
  return members.length > 0 ? members.flatMap(commandsIn) : [node];
}

/** One key and its value, for a line that begins at `column`. */
export function formatEntry(key: string, value: Value, column = 0): string[] {
  const head = `${formatScalar(key)}:`;
  if (typeof value === 'string') return withScalar(head, value, column);
  // Variables are what people add to and remove from most, so each has its line.
  const isVariables = key === 'env' && Object.keys(value).length > 1;
  const line = isVariables ? undefined : asFlow(value, column + head.length + 1);
  return line === undefined ? [head, ...indented(asBlock(value, column + 2))] : [`${head} ${line}`];
}

export function indented(lines: readonly string[]): string[] {
  return lines.map((line) => line && `  ${line}`);
}

function asBlock(value: Value[] | Mapping, column: number): string[] {
  if (!Array.isArray(value)) return Object.entries(value).flatMap(([key, item]) => formatEntry(key, item, column));
  return value.flatMap((item) => {
    if (typeof item === 'string') return withScalar('-', item, column);
    const line = asFlow(item, column + 2);
    return asItem(line === undefined ? asBlock(item, column + 2) : [line]);
  });
}

function withScalar(head: string, text: string, column: number): string[] {
  const isLong = column + head.length + text.length >= WIDTH;
  const folded = isLong ? formatFolded(text, WIDTH - column - 2) : undefined;
  const [first = formatScalar(text), ...rest] = formatBlock(text) ?? folded ?? [];
  return [`${head} ${first}`, ...indented(rest)];
}

function asItem([first = '{}', ...rest]: readonly string[]): string[] {
  return [`- ${first}`, ...indented(rest)];
}

/** A collection on one line, if it is short and simple enough. */
function asFlow(value: Value[] | Mapping, column: number): string | undefined {
  if (Object.keys(value).length === 0) return Array.isArray(value) ? '[]' : '{}';
  const line = isSimple(value) ? flow(value) : undefined;
  return line !== undefined && column + line.length <= WIDTH ? line : undefined;
}

function isSimple(value: Value): boolean {
  if (typeof value === 'string') return !value.includes('\n');
  const items = Object.values(value);
  return (
    (Array.isArray(value) || items.length <= MOST_IN_FLOW) && items.every((one) => !isMapping(one) && isSimple(one))
  );
}

function flow(value: Value): string {
  if (typeof value === 'string') return formatScalar(value, true);
  if (Array.isArray(value)) return `[${value.map(flow).join(', ')}]`;
  return `{ ${Object.entries(value)
    .map(([key, item]) => `${formatScalar(key, true)}: ${flow(item)}`)
    .join(', ')} }`;
}

function holdsMembers(key: string, value: Value): value is Mapping[] {
  return (
    (key === 'ordered' || key === 'parallel') && Array.isArray(value) && value.length > 0 && value.every(isMapping)
  );
}
