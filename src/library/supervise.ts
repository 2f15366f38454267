import { LIMITS, MOST_RETRIES } from '../manifest/limits.ts';
import { LONGEST_MS } from '../util/units.ts';
import { checked, checkedAsync, mismatch, type Rule } from './checks/checked.ts';
import { variable } from './checks/command-options.ts';
import { allOptional, list, optional, record, strictObject } from './checks/shapes.ts';
import { callback, choice, flag, number, path, signal, stream, such, text, word } from './checks/values.ts';
import { EVENT_TYPES } from './manifest/events.ts';
import type { Loaded } from './manifest/load.ts';
import { makeTree } from './manifest/make-tree.ts';
import type { Manifest, ManifestOptions } from './manifest/manifest.ts';
import type { JobOptions, SuperviseOptions, Tree } from './manifest/tree.ts';

const loadedManifests = new WeakMap<Manifest, Loaded>();

/**
 * Reads and validates a manifest, a Procfile, or a file of process-compose or supervisord. It runs nothing. Rejects with
 * a `ManifestError` that lists all that is wrong.
 */
export const loadManifest = checkedAsync(
  'loadManifest',
  async (file: string | URL, options: ManifestOptions = {}): Promise<Manifest> => {
    const loaded = await (await import('./manifest/load.ts')).load(file as string, options);
    loadedManifests.set(loaded.manifest, loaded);
    return loaded.manifest;
  },
  {
    file: path,
    options: optional(
      strictObject<ManifestOptions>(
        allOptional({ names: list(text), env: record(variable), overrides: list(path), dotenv: flag }),
      ),
    ),
  },
);

/** A runner that does what `jann up` does, inside this process. Each run has automatic ports of its own. */
export const supervise = checked(
  'supervise',
  (manifest: Manifest, options: SuperviseOptions = {}): Tree =>
    withCheckedMethods(makeTree(loadedManifests.get(manifest) as Loaded, options)),
  {
    manifest: such('what `await loadManifest(file)` gives', (value) => loadedManifests.has(value as Manifest)),
    options: optional(strictObject<SuperviseOptions>(allOptional({ stdout: stream, stderr: stream, watch: flag }))),
  },
);

const abortSignal = such('an AbortSignal', (value) => value instanceof AbortSignal);
const bytes = number(0, Number.MAX_SAFE_INTEGER, 'whole number');
const argv: Rule = (value, place) => {
  if (Array.isArray(value) && value.length > 0) return list(word)(value, place);
  throw mismatch(place, 'an array of a program and its arguments', value);
};
const jobOptions = strictObject<JobOptions>(
  allOptional({
    name: text,
    memory: bytes,
    disk: bytes,
    timeout: number(1, LONGEST_MS),
    retry: number(0, MOST_RETRIES, 'whole number'),
    cwd: path,
    signal: abortSignal,
  }),
);

function withCheckedMethods(tree: Tree): Tree {
  const [name, group] = [text, text];
  const only = (key: string, rule: Rule): Rule => optional(strictObject({ [key]: optional(rule) }));
  const methods: Omit<Tree, 'status'> = {
    on: checked('on', tree.on, { type: choice(...EVENT_TYPES), listener: callback }),
    port: checked('port', tree.port, { name, label: optional(text) }),
    wait: checkedAsync('wait', tree.wait, { name: optional(name), options: only('signal', abortSignal) }),
    restart: checkedAsync('restart', tree.restart, { name }),
    stop: checkedAsync('stop', tree.stop, { name }),
    signal: checkedAsync('signal', tree.signal, { name, signal }),
    scale: checkedAsync('scale', tree.scale, { name, count: number(0, LIMITS.members, 'whole number') }),
    submit: checkedAsync('submit', tree.submit, { group, command: argv, options: optional(jobOptions) }),
    close: checkedAsync('close', tree.close, { group }),
    reload: checkedAsync('reload', tree.reload, { options: only('dryRun', flag) }),
  };
  return Object.assign(tree, methods);
}
