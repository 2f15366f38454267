import { relative } from 'node:path';
import type { ForemanOptions } from '../../../manifest/formats/foreman-options.ts';
import { isGroup, type ManifestNode, type Need, UNNAMED_ROOT } from '../../../manifest/manifest.ts';
import type { Schedule } from '../../../manifest/schema/schedule.ts';
import { ManifestError } from '../../../manifest/source/problem.ts';
import { portNotes } from '../../../output/ports.ts';
import { formatSchedule } from '../../../output/schedule.ts';
import { printable } from '../../../output/text.ts';
import { type Branch, formatTable, treeRows } from '../../../output/tree.ts';
import { inWords } from '../../../util/parse.ts';
import { print, printJson, say } from '../../print.ts';
import { type DotenvFlag, type Opened, openManifest, warningsOf } from '../../target/open-manifest.ts';
import type { OverrideFlag } from '../../target/overrides.ts';
import { type Origin, originOf } from './origin.ts';

export interface CheckOptions extends DotenvFlag, OverrideFlag {
  readonly file?: string;
  readonly json?: boolean;
}

/** A node as `check --json` gives it. Commands are as written, and no variable's value is shown. Defaults are left out. */
interface Outline extends Origin {
  readonly name: string;
  readonly kind: ManifestNode['kind'];
  readonly command?: string | readonly string[];
  readonly port?: number | 'auto' | undefined;
  readonly ports?: Readonly<Record<string, number | 'auto'>> | undefined;
  readonly ready?: readonly string[] | undefined;
  readonly live?: readonly string[] | undefined;
  readonly daemon?: true | 'external' | undefined;
  readonly namespace?: readonly string[] | undefined;
  readonly schedule?: Schedule | undefined;
  readonly needs?: readonly Need[] | undefined;
  readonly essential?: false | undefined;
  readonly autostart?: false | undefined;
  readonly restart?: string | undefined;
  readonly lock?: string | undefined;
  readonly presence?: string | undefined;
  readonly queue?: string | undefined;
  readonly max?: number | undefined;
  readonly stopOrder?: string | undefined;
  readonly members?: readonly Outline[];
}

const LONGEST_COMMAND = 60;
/** Each replica has the whole command, which may be a megabyte long, so only this many words and characters are read. */
const LONGEST_READ = 1000;

export async function check({ file, json, dotenv, override }: CheckOptions, foreman: ForemanOptions): Promise<number> {
  let manifest: Opened;
  try {
    manifest = await openManifest(file, { ...foreman, dotenv, override });
  } catch (error) {
    if (!json || !(error instanceof ManifestError)) throw error;
    await printJson({ valid: false, problems: error.problems, incomplete: error.incomplete || undefined });
    return 2;
  }
  const tree = outline(manifest.root, manifest);
  if (!json) await say(...warningsOf(manifest));
  const shown = printable(relative('.', manifest.path));
  const overrides = manifest.spec.overrides?.length ? manifest.spec.overrides : undefined;
  const merged = overrides ? `, with ${printable(inWords([...overrides], 'and'))} merged over it` : '';
  if (json) await printJson({ valid: true, tree, overrides, warnings: manifest.warnings });
  else await print(`${shown} is valid${merged}\n${formatTable(treeRows(branch(tree)))}`);
  return 0;
}

function outline(node: ManifestNode, manifest: Opened): Outline {
  const { name, kind } = node;
  const policies = {
    namespace: node.namespace,
    needs: node.needs.length > 0 ? node.needs : undefined,
    essential: node.essential ? undefined : (false as const),
    autostart: node.autostart ? undefined : (false as const),
    restart: node.restart?.on,
    lock: node.lock?.key,
    presence: node.presence?.key,
    queue: node.kind === 'dynamic' ? node.queue?.name : undefined,
    ...originOf(node, manifest),
  };
  if (isGroup(node))
    return {
      name,
      kind,
      ...policies,
      stopOrder: node.stopOrder,
      max: 'max' in node ? node.max : undefined,
      members: node.members.map((member) => outline(member, manifest)),
    };
  const { readyKinds: ready, liveKinds: live } = node;
  return {
    name,
    kind,
    command: node.written,
    port: node.autoPort ? 'auto' : node.port,
    ports: node.ports && {
      ...node.ports,
      ...Object.fromEntries(node.autoPorts?.map((label) => [label, 'auto']) ?? []),
    },
    ready,
    live,
    daemon: node.daemon === true || node.daemon === 'external' ? node.daemon : undefined,
    schedule: node.schedule,
    ...policies,
  };
}

function formatNeed({ name, until, restart }: Need): string {
  const conditions = [until !== 'ready' && `until ${until}`, restart && 'restarts with it'].filter(Boolean);
  return conditions.length > 0 ? `${name} (${conditions.join(', ')})` : name;
}

function branch(node: Outline): Branch {
  const { name, kind, command = '', members } = node;
  return {
    name: name === UNNAMED_ROOT ? '.' : name,
    cells: [kind, shortened(command), notesOn(node)].map(printable),
    members: members?.map(branch),
  };
}

function shortened(command: string | readonly string[]): string {
  const start = [command]
    .flat()
    .slice(0, LONGEST_READ)
    .map((word) => word.slice(0, LONGEST_READ));
  const line = start.join(' ').trim().replace(/\s+/g, ' ');
  return line.length > LONGEST_COMMAND ? `${line.slice(0, LONGEST_COMMAND - 1)}…` : line;
}

function notesOn(node: Outline): string {
  const { schedule } = node;
  const notes = [
    node.needs && `needs → ${node.needs.map(formatNeed).join(' + ')}`,
    node.namespace && `in ${node.namespace.join(' + ')}`,
    schedule && `schedule: ${formatSchedule(schedule)}`,
    schedule?.overlap === 'queue' && 'queues',
    schedule?.runOnStart && 'runs on start',
    node.essential === false && !schedule && 'not essential',
    node.autostart === false && 'no autostart',
    node.daemon === true && 'daemon',
    node.daemon === 'external' && 'daemon: external',
    ...portNotes(node),
    node.ready?.length && `ready: ${node.ready.join(' + ')}`,
    node.live?.length && `live: ${node.live.join(' + ')}`,
    node.restart && `restart: ${node.restart}`,
    node.lock && `lock: ${node.lock}`,
    node.presence && `presence: ${node.presence}`,
    node.queue && `queue: ${node.queue}`,
    node.max && `max ${node.max}`,
    node.stopOrder && `stops ${node.stopOrder}`,
    node.from && `from ${node.from}`,
    node.changedBy && `changed by ${node.changedBy.join(' + ')}`,
  ];
  return notes.filter(Boolean).join(', ');
}
