import { relative, resolve } from 'node:path';
import { HIGHEST_PORT } from '../../../../util/address.ts';
import { shellWord } from '../../../../util/shell-word.ts';
import { at, briefListAt, briefMappingAt, type Entries, type Entry, listAt, mappingAt } from '../../spec-builder.ts';
import { keyOf } from '../notes.ts';
import type { Setting } from '../project/fields.ts';
import type { Probe, Process } from '../project/keys.ts';
import { hasPlaceholder, isAnchored } from '../text/placeholders.ts';
import type { Shell } from './command.ts';
import { type Instance, NO_LIMIT, positive, seconds } from './context.ts';

const DEFAULTS = { period_seconds: 10, timeout_seconds: 1, failure_threshold: 3 };
const MOST_FAILURES = 1000;
const MOST_ATTEMPTS = 1_000_000;
/** process-compose follows these, and jann does not. */
const REDIRECTS = ['301', '302', '303', '307', '308'];

export function canBeProbed(probe: Setting<Probe> | undefined): probe is Setting<Probe> {
  return (probe?.value.exec ?? probe?.value.http_get) !== undefined;
}

export function hasProbes({ readiness_probe, liveness_probe, ready_log_line }: Process): boolean {
  return (readiness_probe ?? liveness_probe ?? ready_log_line) !== undefined;
}

/** A readiness probe goes on after its first pass, so it is both `ready` and `live`. */
export function probeKeys(instance: Instance, shell: Shell): Entries {
  const { process, notes, place } = instance;
  const { readiness_probe: readiness, liveness_probe: liveness, ready_log_line: line, is_daemon: daemon } = process;
  if (line && readiness)
    notes.error(keyOf(line.place), 'a process cannot have both "ready_log_line" and "readiness_probe"');
  if (liveness && !daemon?.value)
    notes.warn(
      keyOf(liveness.place),
      'liveness_probe: as under process-compose, its failure stops only an is_daemon process, so it is not run',
    );
  const fromReadiness = readiness && translate(readiness, instance, shell);
  const fromLiveness = liveness && daemon?.value ? translate(liveness, instance, shell) : undefined;
  return {
    ready: fromReadiness?.ready ?? (line && logProbe(line, instance)),
    live: briefListAt(place, [fromReadiness?.afterReady, fromLiveness?.live]),
  };
}

function logProbe(line: Setting<string>, { quoting, notes }: Instance): Entry {
  if (hasPlaceholder(line.value))
    notes.warn(line.place, "ready_log_line: in a manifest, this variable's value is a regular expression");
  const pattern = line.value.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replace(/^\s+$/, '(?:$&)');
  return mappingAt(line.place, { log: quoting.plain(at(line, pattern)), timeout: NO_LIMIT });
}

function translate(
  probe: Setting<Probe>,
  instance: Instance,
  shell: Shell,
): Record<'ready' | 'afterReady' | 'live', Entry> | undefined {
  const { value: keys, place } = probe;
  const { notes, forConversion } = instance;
  const target = execTarget(keys, instance, shell) ?? httpTarget(keys, instance);
  if (!target) {
    notes.warn(keyOf(place), `${probe.key}: this has neither "exec" nor "http_get", so it is not run`);
    return undefined;
  }
  if (keys.exec && keys.http_get)
    notes.warn(keyOf(keys.http_get.place), 'http_get: this is ignored, since there is an "exec"');
  if (keys.success_threshold && keys.success_threshold.value > 1)
    notes.warn(keys.success_threshold.place, 'success_threshold: as under process-compose, one pass is enough');
  const numberFor = (key: keyof typeof DEFAULTS): number => Math.max(keys[key]?.value ?? 0, 0) || DEFAULTS[key];
  const [period, attempt, failures] = [
    numberFor('period_seconds'),
    numberFor('timeout_seconds'),
    numberFor('failure_threshold'),
  ];
  if (failures > MOST_FAILURES)
    notes.warn(
      keys.failure_threshold?.place ?? place,
      `failure_threshold: once the process is ready, this counts as ${MOST_FAILURES}`,
    );

  const delay = positive(keys.initial_delay_seconds, instance);
  const attemptTimeout = (!forConversion || keys.timeout_seconds !== undefined) && seconds(attempt);
  // A manifest is better off with jann's quick polling, for as long as all the attempts would have taken.
  const patience = forConversion
    ? { timeout: seconds((failures - 1) * period + attempt) }
    : { interval: seconds(period), failures: String(Math.min(failures, MOST_ATTEMPTS)), timeout: NO_LIMIT };
  const repeated = {
    interval: period !== DEFAULTS.period_seconds && seconds(period),
    timeout: attemptTimeout,
    failures: failures !== DEFAULTS.failure_threshold && String(Math.min(failures, MOST_FAILURES)),
  };
  return {
    ready: mappingAt(place, { ...target, delay, attemptTimeout, ...patience }),
    afterReady: mappingAt(place, { ...target, ...repeated }),
    live: mappingAt(place, { ...target, delay: delay ?? (!forConversion && '0s'), ...repeated }),
  };
}

function execTarget({ exec }: Probe, instance: Instance, shell: Shell): Entries | undefined {
  if (!exec) return undefined;
  const { command, working_dir: directory } = exec.value;
  const rendered = command && instance.render(command);
  if (!rendered?.value.trim()) return { exec: 'true' };
  const value = directory
    ? `cd ${shellWord(seenFromCwd(directory.value, instance))} || exit\n${rendered.value}`
    : rendered.value;
  // Messages quote a probe's string, but only the program of a list.
  const mayHoldValues = !instance.forConversion && (rendered.typed ?? directory?.typed) !== undefined;
  return { exec: shell.command({ ...rendered, value }, mayHoldValues) };
}

function seenFromCwd(path: string, { directory, cwd, forConversion }: Instance): string {
  if (isAnchored(path)) return path;
  if (!forConversion) return resolve(directory, path);
  return `./${relative(resolve(directory, cwd?.value ?? ''), resolve(directory, path))}`;
}

function httpTarget({ http_get: get }: Probe, instance: Instance): Entries | undefined {
  if (!get) return undefined;
  const { quoting, notes, forConversion } = instance;
  const { headers, status_code: code } = get.value;
  const part = (key: 'scheme' | 'host' | 'port' | 'path'): string => {
    const setting = get.value[key];
    return setting ? instance.render(setting).value.trim() : '';
  };
  const port = part('port');
  const hasPort = hasPlaceholder(port) || (/^\d+$/.test(port) && Number(port) >= 1 && Number(port) <= HIGHEST_PORT);
  if (get.value.port && !hasPort)
    notes.warn(get.value.port.place, "port: this is not a port, so the scheme's own is probed");
  const url = `${part('scheme') || 'http'}://${part('host') || '127.0.0.1'}${hasPort ? `:${port}` : ''}${part('path') || '/'}`;
  const wanted = code && code.value >= 100 && code.value < 400 ? String(code.value) : undefined;
  if (code?.value && !wanted)
    notes.warn(code.place, 'status_code: as under process-compose, 200 is expected in place of this');
  const http = quoting.plain(at(get, url));
  if (!hasPlaceholder(url) && !(/^https?:/i.test(url) && URL.canParse(url))) {
    notes.warn(keyOf(get.place), 'http_get: these keys do not make a URL, so the probe never passes');
    return { exec: 'false' };
  }
  return {
    http,
    status: forConversion ? wanted : listAt(get.place, [...new Set([wanted ?? '200', ...REDIRECTS])]),
    headers:
      headers &&
      briefMappingAt(
        headers.place,
        Object.fromEntries([...headers.value].map(([name, value]) => [name, quoting.plain(value)])),
      ),
  };
}
