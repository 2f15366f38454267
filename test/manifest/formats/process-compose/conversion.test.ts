import { expect, test } from 'vitest';
import { convertCompose } from '../../../support/process-compose.ts';

test('defaults are left out, and a process that others wait on to complete is a task', async () => {
  const { root, warnings } = await convertCompose(`
version: "0.5"
processes:
  db:
    command: postgres -D data
    readiness_probe: { exec: { command: pg_isready } }
  migrate:
    command: source env.sh && ./migrate
    working_dir: api
    depends_on: { db: { condition: process_healthy } }
  web:
    entrypoint: [node, server.js]
    depends_on: { migrate: { condition: process_completed_successfully }, db: { condition: process_healthy } }`);
  expect(warnings).toEqual([]);
  expect(root).toEqual({
    essential: 'false',
    parallel: [
      {
        name: 'db',
        run: 'postgres -D data',
        ready: { exec: 'pg_isready', timeout: '21s' },
        live: { exec: 'pg_isready' },
      },
      { name: 'migrate', task: 'source env.sh && ./migrate', shell: 'bash', cwd: 'api', needs: 'db' },
      { name: 'web', run: ['node', 'server.js'], needs: ['migrate', 'db'] },
    ],
  });
});

test('references stay references, and no value is written', async () => {
  const text = `
vars: { KEY: "\${TOKEN}" }
processes:
  a:
    command: login \${TOKEN} 'as \${USER:=me}' {{.KEY}} $$HOME
    environment: ["A=\${TOKEN}", "B=\${UNSET}", "C=\${N:?x}$$", "D=\${TOKEN^^}"]
    replicas: \${N:-2}
    disabled: \${OFF}
    readiness_probe: { http_get: { port: "\${PORT}" } }`;
  const result = await convertCompose(text, {
    env: { TOKEN: 'hunter2', N: '7', OFF: 'true' },
    files: { '.env': 'PORT=4711' },
  });
  expect(JSON.stringify(result)).not.toMatch(/hunter2|4711/i);
  expect(result.members[0]).toMatchObject({
    run: `login \${TOKEN} 'as '"\${USER:-me}"'' \${TOKEN} $HOME`,
    env: { A: '${TOKEN}', B: '${UNSET:-}', C: '${N:-x}$$', D: '$${TOKEN^^}' },
    replicas: '${N:-2}',
    ready: { http: 'http://127.0.0.1:${PORT}/' },
  });
  expect(result.warnings).toEqual([
    'a manifest has no ${TOKEN^^}, so it is written as plain text',
    expect.stringMatching(/^replicas: they are now a.1/),
    'disabled: this is converted as if its variable were not set',
  ]);
});

test.each([
  ['serve --all\n', 'serve --all'],
  ['build\nserve\n', 'build\nserve\n'],
  ['serve \\\n', 'serve \\\n'],
])('the command %j is written as %j', async (command, run) => {
  const { members } = await convertCompose(
    `processes: { a: { command: ${JSON.stringify(command).replace('\\\\', '\\x5c')} } }`,
  );
  expect(members[0].run).toBe(run);
});

test.each([
  ['${A} ${A:-b} ${A%.*}', undefined],
  ['${A/b/c}', 'bash'],
  ['${A:-${B^^}}', 'bash'],
])('a command with %s has the shell %s', async (references, shell) => {
  const { members } = await convertCompose(`processes: { a: { command: "echo ${references}" } }`);
  expect(members[0].shell).toBe(shell);
});

test('replicas that use their numbers are written out', async () => {
  const { members } = await convertCompose('processes:\n  w: { command: work $PC_REPLICA_NUM, replicas: 2 }');
  expect(members[0].parallel).toMatchObject([
    { name: 'w-0', env: { PC_REPLICA_NUM: '0' } },
    { name: 'w-1', env: { PC_REPLICA_NUM: '1' } },
  ]);
});

test('a reference that would see another value in a manifest is a warning', async () => {
  const text = 'environment: [A=1, "B=${B:-2}"]\nprocesses:\n  a:\n    command: echo ${A} ${B} ${C}';
  const { warnings } = await convertCompose(text, { env: { C: 'caller' }, files: { '.env': 'C=dotenv' } });
  expect(warnings.toSorted()).toEqual([
    expect.stringMatching(/^\$\{A\} did not see/),
    expect.stringMatching(/^\$\{C\} took its value from .env/),
  ]);
});

test('the paths of an extended file stay relative', async () => {
  const files = { 'base/b.yaml': 'processes:\n  a: { command: x, env_file: a.env }', 'base/a.env': '' };
  const { members } = await convertCompose('extends: base/b.yaml', { files });
  expect(members).toEqual([{ name: 'a', run: 'x', cwd: 'base', envFile: { path: 'base/a.env', override: 'true' } }]);
});

test.each([
  [
    '{ command: "echo ${DB}", env_file: prod.env }',
    '${DB} did not see the DB in "env_file", but in a manifest it does',
  ],
  ['{ command: "echo ${PWD}", working_dir: / }', expect.stringContaining('the PWD in "working_dir"')],
  ['{ command: "${RUN}" }', 'the shell read the quotes and operators in ${RUN}, and now takes them as text'],
  [`{ command: "cat <<'EOF'\\n\${DB}\\nEOF" }`, expect.stringContaining('here-document')],
])('a reference that will mean something else in %s is a warning', async (process, warning) => {
  const files = { '.env': 'DB=dev\nRUN="a && b"', 'prod.env': 'DB=prod' };
  const { warnings } = await convertCompose(`processes: { a: ${process} }`, { files });
  expect(warnings.filter((message) => !message.includes('no such directory'))).toEqual([warning]);
});
