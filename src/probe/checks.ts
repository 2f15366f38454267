import type { Launch } from '../os/spawn.ts';
import { socketCheck, tcpCheck } from './connect.ts';
import { execCheck } from './exec.ts';
import { freshFileCheck } from './file.ts';
import { httpCheck } from './http.ts';
import { LogCheck } from './log.ts';
import type { Check, ProbeTarget } from './probe.ts';

/** The check for one run of a command. Make it before the command starts. */
export function readinessCheck(target: ProbeTarget, launch: Launch): Check {
  if ('tcp' in target) return tcpCheck(target.tcp);
  if ('http' in target) return httpCheck(target);
  if ('exec' in target) return execCheck(target.exec, launch);
  if ('log' in target) return new LogCheck(target.log);
  if ('file' in target) return freshFileCheck(target.file, launch.cwd);
  return socketCheck(target.socket, launch.cwd);
}
