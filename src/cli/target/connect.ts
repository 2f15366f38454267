import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { ControlClient } from '../../control/client.ts';
import { findInstances, type Instance } from '../../control/instances.ts';
import { checkPrivate } from '../../control/socket-directory.ts';
import { isSuspended } from '../../control/suspension.ts';
import { CliError } from '../errors.ts';
import { findManifest, manifestCandidates } from './find-manifest.ts';

export interface TargetFlags {
  readonly file?: string;
  readonly instance?: string;
}

export class NotRunningError extends CliError {
  constructor(message: string) {
    super(message, 1);
  }
}

/**
 * A client for the running instance that the flags choose. When a member runs the command, the default is the instance
 * that the member belongs to.
 */
export async function connectTo({ file, instance }: TargetFlags): Promise<ControlClient> {
  const candidates = await manifestCandidates(file);
  const instances = (await Promise.all(candidates.map(findInstances))).flat();
  const own = ownSocket();
  if (own && instance === undefined) {
    const meant =
      instances.some(({ socket }) => socket === own) || (file === undefined && !candidates.some(existsSync));
    if (meant) return clientOf(instances.find(({ socket }) => socket === own) ?? { id: '', socket: own });
  }
  const [first, second] = instances.filter(({ id }) => id === (instance ?? id));
  if (second) throw new CliError(`several instances are running; choose one with --instance: ${idsOf(instances)}`);
  if (first) return clientOf(first);

  const manifest = await findManifest(file);
  if (!existsSync(manifest)) throw new CliError(`there is no file ${manifest}`);
  const others = instances.length > 0 ? `; those running are ${idsOf(instances)}` : '';
  throw new NotRunningError(
    instance === undefined ? `${manifest} is not running` : `${manifest} has no instance ${instance}${others}`,
  );
}

function clientOf(instance: Instance): ControlClient {
  if (!isSuspended(instance)) return new ControlClient(instance.socket);
  throw new CliError('the run is suspended and cannot answer; continue it with `fg` in its terminal, or SIGCONT', 1);
}

function ownSocket(): string | undefined {
  const { JANN_SOCKET = '' } = process.env;
  try {
    checkPrivate(dirname(JANN_SOCKET));
    return existsSync(JANN_SOCKET) ? JANN_SOCKET : undefined;
  } catch {
    return undefined;
  }
}

function idsOf(instances: readonly Instance[]): string {
  return instances.map(({ id }) => id).join(', ');
}
