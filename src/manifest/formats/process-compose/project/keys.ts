import type { Data } from '../template/data.ts';
import { TRUE, type YamlNode } from '../text/document.ts';
import {
  amount,
  type Field,
  flag,
  list,
  orEmpty,
  parseNumber,
  present,
  replaced,
  type Setting,
  settingOf,
  struct,
  table,
  text,
  unused,
  type ValueOf,
  whole,
  word,
} from './fields.ts';

/* The keys of process-compose 1.122, with how each is merged. */

const texts = list(text);
const anyText = orEmpty(text, '');
/** A later entry wins when the variables are set, so appending merges them by name. */
const environment = list(text, 'a list of NAME=value');

function dataOf(node: YamlNode): Data {
  const { text: typed, isPlain } = node;
  if (typed === undefined)
    return node.items()?.map(dataOf) ?? new Map(node.entries()?.map(([key, child]) => [key, dataOf(child)]));
  if (!isPlain || typed === '') return typed;
  if (node.isNull) return undefined;
  if (/^(true|True|TRUE|false|False|FALSE)$/.test(typed)) return TRUE.test(typed);
  return Math.abs(parseNumber(typed)) <= Number.MAX_SAFE_INTEGER ? parseNumber(typed) : typed;
}

const vars = table<Data>({ read: (node) => settingOf(node, dataOf(node)), merge: (_, over) => over });

const namespaces: Field<Setting<string>[]> = replaced({
  ...texts,
  read(node) {
    if (node.text === undefined) return texts.read(node);
    const only = text.read(node);
    return only && settingOf(node, [only]);
  },
});

const probe = struct({
  exec: struct({ command: text, working_dir: text }),
  http_get: struct({
    host: text,
    path: text,
    scheme: text,
    port: text,
    headers: table(replaced(anyText)),
    status_code: whole,
  }),
  initial_delay_seconds: amount,
  period_seconds: whole,
  timeout_seconds: whole,
  success_threshold: whole,
  failure_threshold: whole,
});

const logConfiguration = struct({
  rotation: struct({
    max_size_mb: whole,
    max_backups: whole,
    max_age_days: whole,
    compress: flag,
    directory: unused,
    filename: unused,
  }),
  fields_order: unused,
  disable_json: flag,
  timestamp_format: unused,
  no_color: unused,
  no_metadata: flag,
  add_timestamp: flag,
  flush_each_line: flag,
});

const dependency = struct({
  condition: word(
    'process_completed',
    'process_completed_successfully',
    'process_healthy',
    'process_started',
    'process_log_ready',
  ),
});

export const processKeys = struct(
  {
    extends: text,
    command: text,
    entrypoint: list(anyText),
    args: list(anyText),
    working_dir: text,
    environment,
    env_file: text,
    is_dotenv_disabled: flag,
    vars,
    is_template_disabled: flag,
    namespace: namespaces,
    replicas: amount,
    disabled: flag,
    // Unlike `disabled`, it can undo an earlier value.
    is_disabled: replaced(flag),
    is_foreground: flag,
    is_daemon: flag,
    is_tty: flag,
    is_interactive: flag,
    is_elevated: flag,
    depends_on: table(replaced(orEmpty(dependency, {}))),
    availability: struct({
      restart: word('no', 'always', 'on_failure', 'exit_on_failure'),
      backoff_seconds: amount,
      max_restarts: amount,
      exit_on_end: flag,
      exit_on_skipped: flag,
    }),
    success_exit_codes: list(whole),
    readiness_probe: probe,
    liveness_probe: probe,
    ready_log_line: text,
    shutdown: struct({ command: text, timeout_seconds: amount, signal: whole, parent_only: flag, send_keys: text }),
    schedule: struct({ cron: text, timezone: text, interval: text, run_on_start: flag, max_concurrent: whole }),
    watch: struct({
      paths: replaced(list(struct({ path: text, include: texts, exclude: texts }))),
      cascade: flag,
      debounce: text,
      disable_default_excludes: flag,
      max_entries: unused,
      buffer_size: unused,
    }),
    log_location: text,
    log_configuration: logConfiguration,
    mcp: present,
    name: unused,
    description: unused,
    disable_ansi_colors: unused,
    launch_timeout_seconds: unused,
    truncate_log: unused,
    monitor_for: unused,
    monitor_silence_threshold: unused,
  },
  true,
);

export const projectKeys = struct(
  {
    version: present,
    extends: text,
    processes: table(orEmpty(processKeys, {})),
    environment,
    env_cmds: table(replaced(text)),
    vars,
    shell: struct({
      shell_command: text,
      shell_argument: text,
      elevated_shell_command: text,
      elevated_shell_argument: unused,
    }),
    is_strict: flag,
    disable_env_expansion: flag,
    // jann always stops dependants first.
    ordered_shutdown: flag,
    log_location: text,
    log_configuration: logConfiguration,
    name: unused,
    log_level: unused,
    log_length: unused,
    log_format: unused,
    is_tui_disabled: unused,
    mcp_server: unused,
  },
  true,
);

export type Project = ValueOf<typeof projectKeys>;
export type Process = ValueOf<typeof processKeys>;
export type Probe = ValueOf<typeof probe>;
