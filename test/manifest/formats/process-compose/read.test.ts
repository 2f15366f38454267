import { describe, expect, test } from 'vitest';
import { composeProblems, loadCompose } from '../../../support/process-compose.ts';

const one = (keys) => `processes:\n  a:\n    command: x\n    ${keys}\n`;
const placed = (problems) =>
  problems.map(({ file, line, column, message }) => `${file.replace(/.*\//, '')}:${line}:${column} ${message}`);

describe('places', () => {
  test('are true after references have changed lengths and added lines', async () => {
    const text = 'x-a: "${LONG} \\\\ $$"\nprocesses:\n  a: { command: "${NONE}${LONG}", replicas: many }\n';
    const problems = await composeProblems(text, { env: { LONG: 'one\n  two\n  three' } });
    expect(placed(problems)).toEqual(['process-compose.yaml:3:45 replicas: expected a whole number']);
  });

  test('name the file that each key came from, also for what jann itself refuses', async () => {
    const files = {
      'base/base.yaml':
        'processes:\n\n  a: { command: x, depends_on: { b: {} } }\n  b: { command: x, schedule: { cron: soon } }',
      'process-compose.override.yaml': 'processes:\n  c:\n    depends_on: { aa: {} }',
    };
    expect(placed(await composeProblems('extends: base/base.yaml', { files }))).toEqual([
      expect.stringMatching(/^base.yaml:4:38 schedule: expected/),
      expect.stringMatching(/^process-compose.override.yaml:3:19 depends_on: there is no process "aa"/),
    ]);
  });
});

describe("a variable's value is never shown", () => {
  const env = { SECRET: 'hunter2', BROKEN: 'a: "hunter2' };

  test.each([
    one('replicas: ${SECRET}'),
    one('depends_on: { "${SECRET}": {} }'),
    one('extends: ${SECRET}'),
    one('description: ${BROKEN}'),
    one('description: *${SECRET}'),
    one('schedule: { cron: "@daily", timezone: "${SECRET}" }'),
    'extends: ${SECRET}',
    'is_strict: true\n${SECRET}: 1',
  ])('in the problem with %j', async (text) => {
    expect(JSON.stringify(await composeProblems(text, { env }))).not.toContain('hunter2');
  });

  test('in warnings, or as the command', async () => {
    const text = `
vars: { V: "\${SECRET}" }
processes:
  a: { command: "login \${SECRET} {{.V}}", working_dir: "\${SECRET}", env_file: "\${SECRET}", "\${SECRET}": 1 }
  b: { entrypoint: [login, "\${SECRET}"], environment: ["\${SECRET}"], readiness_probe: { exec: { command: "ping {{.V}}" } } }`;
    const { manifest, nodes } = await loadCompose(text, { env });
    expect(manifest.warnings).toHaveLength(3);
    expect(JSON.stringify(manifest.warnings)).not.toContain('hunter2');
    expect(nodes.a).toMatchObject({ written: 'login ${SECRET} {{.V}}', line: 'login hunter2 hunter2' });
    expect(nodes.b).toMatchObject({ written: 'login ${SECRET}', ready: [{ exec: ['bash', '-c', 'ping hunter2'] }] });
  });
});

test.each([
  [one('availability: { restart: sometimes }'), /^restart: expected no, always/],
  [one('depends_on: { b: { condition: healthy } }\n  b: { command: x }'), /^condition: expected process_completed/],
  [one('depends_on: [b]'), /^depends_on: expected a mapping/],
  [one('environment: { A: b }'), /^environment: expected a list of NAME=value/],
  [one('depends_on: { b: {} }\n  b: { command: x, depends_on: { a: {} } }'), /wait for each other: a → b → a/],
  [one('depends_on: { b: { condition: process_log_ready } }\n  b: { command: x }'), /"b" has no "ready_log_line"/],
  [one('ready_log_line: up\n    readiness_probe: { exec: { command: x } }'), /cannot have both/],
  [one('extends: b\n  b: { extends: a }'), /a cycle of processes/],
  ['extends: process-compose.yaml', /a cycle of files/],
  ['extends: gone.yaml', /^extends: cannot read .*gone.yaml/],
  ['# ${A-b}', /cannot read this \$\{…\}/],
  [one('working_dir: "{{json .}}"'), /a Go template that jann cannot read/],
  [one('working_dir: "{{if true}}{{$a := 1}}{{end}}{{$a}}"'), /a \$variable that it has not declared/],
  [one('working_dir: "{{$a, $b := 1}}"'), /a Go template that jann cannot read/],
  [one('working_dir: "{{if .A}}"'), /a Go template that jann cannot read/],
  [`is_strict: true\n${one('comand: x')}`, /unknown key "comand" \(did you mean "command"\?\)/],
  ['# nothing yet', /^the file is empty/],
  [`version:\u00a0"0.5"\n# next\n${one('')}`, /no-break space/],
  ['processes:\n  a:\n    command:\u00a0x', /no-break space/],
  ['processes: { a: { command: echo\u00a0$A } }', /no-break space/],
  ['- a', /^expected a mapping/],
  [one('replicas: 10001'), /more members than the limit/],
  [
    `${one('replicas: 1001\n    depends_on: { b: {} }')}  b: { command: x, replicas: 1000 }`,
    /more dependencies than the limit/,
  ],
  [
    `vars: { L: [${'1,'.repeat(500)}] }\n${one('working_dir: "{{range .L}}{{range $.L}}{{range $.L}}x{{end}}{{end}}{{end}}"')}`,
    /more values to read/,
  ],
])('error %#: %s', async (text, message) => {
  expect((await composeProblems(text)).map((problem) => problem.message)).toEqual([expect.stringMatching(message)]);
});

test.each([
  ['comand: x', /^4: unknown key "comand".*ignored/],
  ['shutdown: { timeout: 3 }', /^4: unknown key "timeout"/],
  ['description: d\n    truncate_log: true', /^4: ignored, .*: description, truncate_log$/],
  ['entrypoint: [y]', /^4: entrypoint: this is ignored/],
  ['environment: [A]', /^4: environment: this is not NAME=value/],
  ['env_file: gone.env', /^4: env_file: there is no such file/],
  ['working_dir: "{{.Dir}}"', /^4: working_dir: .* <no value>/],
  ['liveness_probe: { exec: { command: y } }', /^4: liveness_probe: .* is not run/],
  ['readiness_probe: { tcp_socket: null, period_seconds: 1 }', /^4: readiness_probe: this has neither/],
  ['readiness_probe: { http_get: { port: http } }', /^4: port: this is not a port/],
  ['shutdown: { send_keys: q }', /^4: send_keys: /],
  ['is_elevated: true', /^4: is_elevated: /],
  ['mcp: { type: tool }', /^4: mcp: /],
  ['schedule: { interval: 1m, max_concurrent: 2 }', /^4: max_concurrent: /],
  [
    'availability: { restart: always, exit_on_end: true }\n    schedule: { interval: 1m }',
    /^4: availability: a scheduled/,
  ],
  ['log_location: a.log', /^4: log_location: jann writes the plain output/],
  [
    'depends_on: { b: {} }\n  b: { command: x, disabled: true }',
    /^4: depends_on: "b" is disabled; it is not waited for/,
  ],
])('%j is a warning with its line', async (keys, message) => {
  expect((await loadCompose(one(keys))).warnings).toContainEqual(expect.stringMatching(message));
});

test('x- keys and the version are no warning, and many warnings are cut short', async () => {
  expect((await loadCompose(`version: "0.5"\nx-a: 1\n${one('x-b: 1')}`)).warnings).toEqual([]);
  const { warnings } = await loadCompose(
    one(Array.from({ length: 70 }, (_, index) => `key${index}: 1`).join('\n    ')),
  );
  expect(warnings.slice(50)).toEqual(['54: there are 20 more warnings from here on']);
});

test('a name that jann cannot have is changed, and still found', async () => {
  const text = `
processes:
  web app: { command: x }
  web-app: { command: x }
  jann: { command: x, depends_on: { web app: { condition: process_started } } }
  w: { command: x, replicas: 10 }
  w-01: { command: x }`;
  const { nodes, warnings, envOf } = await loadCompose(text);
  expect(nodes['jann-2'].needs).toMatchObject([{ name: 'web-app-2', until: 'started' }]);
  expect(envOf('web-app-2').PC_PROC_NAME).toBe('web app');
  expect(nodes.w.members.slice(0, 3).map(({ name }) => name)).toEqual(['w-00', 'w-01-2', 'w-02']);
  expect(warnings.map((warning) => warning.split(':')[0])).toEqual(['3', '5', '6']);
});

test("an http probe has process-compose's defaults", async () => {
  const { nodes } = await loadCompose(one('readiness_probe: { http_get: { port: 8080, headers: { X-A: $b } } }'));
  const target = {
    http: 'http://127.0.0.1:8080/',
    headers: { 'X-A': '$b' },
    status: expect.arrayContaining([200, 302]),
  };
  expect(nodes.a.ready).toMatchObject([{ ...target, interval: 10_000, attemptTimeout: 1000, failures: 3 }]);
  expect(nodes.a.live).toMatchObject([{ ...target, attemptTimeout: 1000 }]);
  expect(nodes.a.ready[0].status).not.toContain(204);
});

test('watch starts from the working directory, and cascades through every dependant', async () => {
  const text = `${one('working_dir: api\n    watch: { cascade: true, paths: [{ path: src, include: ["*.go"], exclude: [gen/*] }] }')}
  b: { command: x, depends_on: { a: { condition: process_started } } }
  c: { command: x, depends_on: { b: { condition: process_started } } }`;
  const { nodes } = await loadCompose(text);
  expect(nodes.a.watch).toMatchObject({
    paths: ['api/src/**/*.go'],
    ignore: ['api/src/gen/*', expect.stringMatching(/^api\/src\/\*\*\/\{.*vendor/)],
    debounce: 300,
  });
  expect(nodes.c.needs).toEqual([{ name: 'b', until: 'started', restart: true }]);
});

test.each([
  ['{ cron: "CRON_TZ=Asia/Tokyo 0 3 * * *" }', { cron: '0 3 * * *', timezone: 'Asia/Tokyo' }],
  ['{ cron: "@every 1m30s" }', { every: 90_000 }],
  ['{ interval: 2h, run_on_start: true }', { every: 7_200_000, runOnStart: true }],
])('the schedule %s', async (schedule, expected) => {
  expect((await loadCompose(one(`schedule: ${schedule}`))).nodes.a).toMatchObject({ kind: 'task', schedule: expected });
});

test("each replica has its own log, and other processes the project's", async () => {
  const { nodes } = await loadCompose(
    `log_location: all.log\n${one('replicas: 2\n    log_location: a.log')}  b: { command: x }`,
  );
  expect(nodes['a-1'].logFile.stdout).toMatchObject({ path: '/project/a.log.1', maxSize: undefined });
  expect(nodes.b.logFile.stderr.path).toBe('/project/all.log');
});

test("Docker's override file is passed over, and every file that matters is a source", async () => {
  const files = {
    'compose.override.yml': 'services: {}',
    'process-compose.override.yaml': 'processes: { a: { command: y } }',
  };
  const { nodes, manifest } = await loadCompose(one(''), { files });
  expect(nodes.a.line).toBe('y');
  expect(manifest.spec.sources).toEqual(
    expect.arrayContaining(['/project/.env', '/project/process-compose.override.yml']),
  );
  expect(JSON.parse(JSON.stringify(manifest.spec))).toEqual(manifest.spec);
});

test('many comments that are never closed are refused at the first', async () => {
  expect(await composeProblems(one(`working_dir: "${'{{/*}}'.repeat(150_000)}"`))).toMatchObject([
    { message: expect.stringContaining('a Go template that jann cannot read') },
  ]);
});

test('a bad line in an env file that several processes name is warned of once', async () => {
  const text = `${one('env_file: shared.env')}  b: { command: x, env_file: shared.env }`;
  const { manifest } = await loadCompose(text, { files: { 'shared.env': 'A=1\nwhat' } });
  expect(manifest.warnings).toMatchObject([{ line: 2, message: expect.stringContaining('this line is skipped') }]);
});
