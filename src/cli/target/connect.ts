import { dirname } from 'node:path';
import { ControlClient } from '../../control/client.ts';
import { type Instance, instanceAt } from '../../control/instances.ts';
import { type DetachedRun, readRecord } from '../../control/run-records.ts';
import { checkPrivate } from '../../control/socket-directory.ts';
import { isSuspended } from '../../control/suspension.ts';
import { printable } from '../../output/text.ts';
import { CliError } from '../errors.ts';
import { say } from '../print.ts';
import { findManifest } from './find-manifest.ts';
import { type Place, placeAbove, placeOf, removedDirectory } from './locate.ts';

export interface TargetFlags {
  readonly file?: string;
  readonly instance?: string;
}

export class NotRunningError extends CliError {
  /** The detached run that would have been meant. The message tells of it too. */
  readonly last: DetachedRun | undefined;

  constructor(lines: readonly string[], last?: DetachedRun) {
    super(lines.join('\njann: '), 1);
    this.last = last;
  }
}

/**
 * A client for the running instance that the flags choose. When a member runs the command, the default is the instance
 * that the member belongs to.
 */
export async function connectTo(flags: TargetFlags): Promise<ControlClient> {
  const instances = await chooseInstances(flags, flags.instance === undefined ? ownInstance() : undefined);
  if (instances.length === 1) return clientOf(instances[0]);
  throw new CliError(`several instances are running; choose one with --instance: ${idsOf(instances)}`);
}

/** Every running instance that the flags allow, or only `own` if that is among them. Throws if there is none. */
export async function chooseInstances(flags: TargetFlags, own?: Instance): Promise<[Instance, ...Instance[]]> {
  const file = flags.file ?? removedDirectory();
  const here = await placeOf(file);
  const isUnplaced = flags.file === undefined && here.manifest === undefined;
  if (own && (isUnplaced || here.instances.some(({ inode }) => inode === own.inode))) return [own];
  const place = (isUnplaced && file === undefined && (await placeAbove())) || here;
  const [first, ...others] = place.instances.filter(({ id }) => id === (flags.instance ?? id));
  if (!first) throw await notRunning(place, { ...flags, file }, file === undefined && place.instances.length === 0);
  if (place !== here) await say(`using ${printable(place.manifest ?? '')}`);
  return [first, ...others];
}

export function clientOf(instance: Instance): ControlClient {
  if (!isSuspended(instance)) return new ControlClient(instance.socket);
  throw new CliError('the run is suspended and cannot answer; continue it with `fg` in its terminal, or SIGCONT', 1);
}

async function notRunning(place: Place, { file, instance }: TargetFlags, mayMeanAbove: boolean): Promise<Error> {
  const manifest = place.manifest ?? (await findManifest(file));
  const last = readRecord(place.prefixes, instance);
  if (!place.manifest && !last) return new CliError(`there is no file ${manifest}`);
  const others = place.instances.length > 0 ? `; those running are ${idsOf(place.instances)}` : '';
  const lines = [
    instance === undefined ? `${manifest} is not running` : `${manifest} has no instance ${instance}${others}`,
  ];
  if (last) lines.push(...(await import('./last-run.ts')).describeLastRun(last));
  const above = mayMeanAbove ? await placeAbove(({ instances }) => instances.length > 0) : undefined;
  if (above) lines.push(`${printable(above.manifest ?? '')} is running; name it with --file`);
  return new NotRunningError(lines, last);
}

function ownInstance(): Instance | undefined {
  const { JANN_SOCKET = '' } = process.env;
  try {
    checkPrivate(dirname(JANN_SOCKET));
    return instanceAt(JANN_SOCKET);
  } catch {
    return undefined;
  }
}

function idsOf(instances: readonly Instance[]): string {
  return instances.map(({ id }) => id).join(', ');
}
