import { readFileSync, readlinkSync } from 'node:fs';
import { resolve } from 'node:path';
import { ControlClient, ControlError } from '../../../control/client.ts';
import { findInstances, type Instance } from '../../../control/instances.ts';
import { prefixesOf } from '../../../control/manifest-paths.ts';
import { readRecord } from '../../../control/run-records.ts';
import { isSuspended } from '../../../control/suspension.ts';
import { printable } from '../../../output/text.ts';
import { formatTable } from '../../../output/tree.ts';
import { formatDuration } from '../../../util/units.ts';
import { print, printJson, say } from '../../print.ts';
import { manifestsIn } from '../../target/find-manifest.ts';

/** One entry of `jann ps --json`. What is not known is null. */
interface Tree {
  readonly instance: string;
  readonly pid: number | null;
  readonly state: 'ready' | 'not ready' | 'stopping' | 'suspended' | 'not answering';
  readonly uptimeMs: number | null;
  readonly manifest: string | null;
  readonly log: string | null;
  readonly socket: string;
}

const ANSWER_MS = 5000;

export async function ps({ json }: { json?: boolean }): Promise<number> {
  const trees = (await Promise.all((await findInstances()).map(describe)))
    .filter((tree) => tree !== undefined)
    .sort((a, b) => `${a.manifest}\0${a.instance}`.localeCompare(`${b.manifest}\0${b.instance}`, 'en'));
  const rows = trees.map(({ instance, pid, state, uptimeMs, manifest }) => [
    printable(instance),
    String(pid ?? ''),
    state,
    uptimeMs === null ? '' : formatDuration(uptimeMs),
    printable(manifest ?? '(not known)'),
  ]);
  if (json) await printJson(trees);
  else if (trees.length === 0) await say('no tree is running');
  else await print(formatTable([['INSTANCE', 'PID', 'STATE', 'UPTIME', 'MANIFEST'], ...rows]));
  return 0;
}

/** Nothing, if it has ended meanwhile. */
async function describe(instance: Instance): Promise<Tree | undefined> {
  const { id, socket, prefix } = instance;
  const told = isSuspended(instance) ? { state: 'suspended' as const } : await ask(socket);
  if (!told) return undefined;
  const record = readRecord([prefix], id);
  const pid = told.pid ?? record?.pid ?? (/^\d+$/.test(id) ? Number(id) : null);
  return {
    instance: id,
    pid,
    state: told.state,
    uptimeMs: told.uptimeMs ?? null,
    manifest: told.manifest ?? (pid === null ? null : manifestOf(pid, prefix)),
    log: record?.pid === pid ? record.log : null,
    socket,
  };
}

async function ask(socket: string): Promise<(Partial<Tree> & Pick<Tree, 'state'>) | undefined> {
  const client = new ControlClient(socket);
  const deadline = AbortSignal.timeout(ANSWER_MS);
  try {
    if (!(await client.isRelease010(deadline))) return await client.call('GET /instance', {}, deadline);
    const { pid, ready } = await client.call('GET /status', {}, deadline);
    return { pid, state: ready ? 'ready' : 'not ready' };
  } catch (error) {
    if (!(error instanceof ControlError)) throw error;
    return deadline.aborted || error.status !== undefined ? { state: 'not answering' } : undefined;
  }
}

/** For a jann that does not say: the path in its directory or arguments that its socket is named after. Needs /proc. */
function manifestOf(pid: number, prefix: string): string | null {
  try {
    const directory = readlinkSync(`/proc/${pid}/cwd`);
    const paths = readFileSync(`/proc/${pid}/cmdline`, 'utf8')
      .split('\0')
      .map((word) => resolve(directory, word.replace(/^(--\w+=|-f)/, '')));
    const candidates = [directory, ...paths].flatMap((path) => [path, ...manifestsIn(path)]);
    return candidates.find((path) => prefixesOf(path).includes(prefix)) ?? null;
  } catch {
    return null;
  }
}
