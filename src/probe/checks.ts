import type { Launch } from '../os/spawn/spawn.ts';
import { socketCheck, tcpCheck } from './connect.ts';
import { execCheck } from './exec.ts';
import { fileCheck, freshFileCheck } from './file.ts';
import { grpcCheck } from './grpc.ts';
import { httpCheck } from './http.ts';
import { LogCheck } from './log.ts';
import type { Check, ProbeTarget } from './probe.ts';

/** The check for one run of a command. Make it before the command starts. */
export function readinessCheck(target: ProbeTarget, launch: Launch): Check {
  if ('log' in target) return new LogCheck(target.log);
  return 'file' in target ? freshFileCheck(target.file, launch.cwd) : livenessCheck(target, launch);
}

export function livenessCheck(target: Exclude<ProbeTarget, { log: RegExp }>, launch: Launch): Check {
  if ('tcp' in target) return tcpCheck(target.tcp);
  if ('http' in target) return httpCheck(target);
  if ('exec' in target) return execCheck(target.exec, launch);
  if ('grpc' in target) return grpcCheck(target.grpc);
  if ('file' in target) return fileCheck(target.file, launch.cwd);
  return socketCheck(target.socket, launch.cwd);
}
