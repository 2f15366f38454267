import { describe, expect, test } from 'vitest';
import { load, problemsOf } from '../support/load.ts';

test('all problems come at once, each with its place', async () => {
  const problems = await problemsOf(`
    ordered:
      - name: web
        run: [serve, "\${PROT}"]
        port: 80
        redy: { tcp: 80 }
      - name: web
        task: x
        timeout: soon
        stop: { signal: SIGTREM }
  `);
  expect(problems).toEqual([
    '3:18 run: the variable PROT is not defined (did you mean "PORT"?)',
    '5:5 unknown key "redy" (did you mean "ready"?)',
    '6:11 name: "web" is already the name of the member on line 2',
    '8:14 timeout: expected a duration such as 500ms, 10s or 1m30s, or a number of seconds',
    '9:21 stop.signal: expected the name of a signal, such as SIGTERM (did you mean "SIGTERM"?)',
  ]);
});

test.each([
  ['', '1:1 a manifest is a mapping with', 'the file is empty'],
  ['- run: x', '1:1', 'this is a list'],
  ['run: x\ntask: y', '2:1 a node cannot be both "run" and "task"'],
  ['run: x\nenv:\n  A:\u00a0b', '3:3 env: there is a no-break space'],
  ['run: x\nready:\n  tcp:\u00a080', '3:3 ready: there is a no-break space'],
  ['run: x\nrun: y', '2:1 the key "run" is given twice'],
  ['run: x\n---\nrun: y', '2:1 a manifest is one YAML document'],
  ['run: echo a: b', '1:6 put quotes around a value that holds ": "'],
  ['run: x\nready: { tcp: ${PORT} }', '2:', 'put quotes around a value with ${…}'],
  ['run: x\nenv:\n\tA: b', '3:1 invalid YAML: Tabs'],
  ['run: !secret x', '1:6 invalid YAML', '!secret'],
  ['x-a: &base {}\nrun: x\n<<: *bsae', '3:5 no anchor "&bsae"', '"base"'],
  ['x-a: &a [*a]\nrun: x', '1:10 no anchor "&a" is complete'],
  ['run: echo\u00a0a', '1:6 run: there is a no-break space'],
  ['env:\n  A:\u00a0b\n  C: d\nrun: x', '2:5 there is a no-break space'],
  ['run: x\nport: 1\nready: { tcp: $PORT }', '3:15 ready.tcp: only a shell expands $PORT; here, write ${PORT}'],
  ['run: x\nenv: { PATH: ./bin:$PATH }', 'write ${PATH}, or $$PATH for the plain text'],
  ['run: x\nrestart: on-fail', '2:10 restart: expected never, on-failure or always'],
  ['run: x\nrestart: { delay: 5, maxDelay: 1 }', '"delay" is longer than "maxDelay"'],
  ['run: x\nlive: { tcp: 1, timeout: 1, attemptTimeout: 1 }', 'give one of them'],
  ['run: x\nlive: { log: a }', 'live: unknown key "log"'],
  ['run: x\nlogFile: { maxSize: 1M }', 'logFile.path: this is required'],
  ['run: x\nlogFile: { path: a, maxSize: big }', 'expected a size such as'],
  ['run: x\nforwardSignals: [HUP, TERM]', '2:23 forwardSignals: SIGTERM cannot be passed on'],
  ['ordered: [{ name: a, run: x, forwardSignals: HUP }]', 'goes only at the top'],
  [`run: x\nlock: ${'k'.repeat(256)}`, '2:7 lock: this has 256 characters, and the limit is 255'],
  ['run: x\nlock: { key: k, ttl: 100ms }', 'lock.ttl: expected at least 1s'],
  ['run: x\nlock: { key: k, store: "redis://h" }', 'lock.store: expected sqlite:PATH'],
  ['lock: k\nordered: [{ name: a, run: x, presence: k }]', 'would wait for itself'],
  ['run: x\nreplicas: 2\nlock: k${JANN_REPLICA}', 'JANN_REPLICA is not defined'],
  ['task: x\nresources: { memory: 1G }', 'only a direct member of a dynamic group'],
  ['dynamic: { memory: 1G, members: [{ name: a, task: x, resources: { memory: 2GB } }] }', 'could never start'],
  ['dynamic: { max: 0 }', 'dynamic.max: expected a whole number from 1'],
  ['dynamic: { close: yes }', 'dynamic.close: expected true or false'],
  ['dynamic:\npresence: { key: k, value: v }', 'has its capacity as its value'],
  ['run: x\nstdin: true\nreplicas: 2', 'stdin: only one member can have it, and "main.1" does'],
  ['run: x\nwatch: ["!a"]', 'there is no path to watch'],
  ['run:', '1:1 run: this cannot be empty'],
  ['run: []', '1:6 run: a command needs a program'],
  ['run: { a: b }', '1:6 run: expected a single value or a list'],
  ['run: "a\\0"', '1:6 run: this cannot hold a NUL'],
  ['run: x\ntimeout: 1', '2:1 "timeout" goes only with "task"'],
  ['task: x\nready: { tcp: 1 }', '2:1 "ready" goes only with "run"'],
  ['run: x\ndepends_on: [a]', '2:1 unknown key "depends_on"', '"ordered" group'],
  ['run: x\nport: 70000\nready: { tcp: "${PORT}" }', '2:7 port: expected "auto" or a port from 1 to 65535'],
  ['run: x\nport: 65535\nreplicas: 2', '2:7 port: 2 replicas from port 65535 would pass 65535'],
  ['run: x\nready: {}', '2:8 ready: a probe needs one of'],
  ['run: x\nready: { tcp: 1, log: a }', '2:8 ready: a probe has one kind'],
  ['run: x\nready: [{ tcp: 1 }, { htpp: x }]', '2:23 ready: unknown key "htpp" (did you mean "http"?)'],
  ['run: x\nready: { tcp: 1, status: 200 }', '"status" goes only with an http probe'],
  ['run: x\nready: { log: a, interval: 1 }', 'takes no "interval"'],
  ['run: x\nready: { log: "(" }', '2:15 ready.log: expected a regular expression: unterminated group'],
  ['run: x\nready: { http: localhost }', '2:16 ready.http: expected a URL'],
  ['run: x\nready: { http: "http://localhost", headers: { A: "a\\nb" } }', 'a header cannot hold line breaks'],
  ['run: x\nenv: [A=1]', '2:6 env: expected a mapping'],
  ['run: x\nenv: { A=1 }', '2:8 env.A=1: this is not a valid name for a variable'],
  ['run: x\nenv: { A: "${B:?set it first}" }', '2:11 env.A: B is required: set it first'],
  ['run: x\nenv: { A: "${B:-x" }', 'a "${" is never closed'],
  ['run: x\nenv: { A: "${B-x}" }', 'write $${ for a plain "${"'],
  ['run: x\nenvFile: none.env', '2:10 envFile: cannot read', 'no such file'],
  ['run: x\ncwd: nowhere', '2:6 cwd: there is no folder'],
  ['task: x\ntimeout: 30d', 'the longest duration is 24d'],
  ['ordered: []', '1:10 ordered: a group needs at least one member'],
  ['ordered: { a: b }', '1:10 ordered: expected a list'],
  ['ordered: [x]', '1:11 a member is a mapping'],
  ['ordered: [{ run: x }]', '1:11 a member needs a "name"'],
  ['ordered: [{ name: a b, run: x }]', '1:19 name: a name is up to 64'],
  ['ordered: [{ name: jann, run: x }]', 'choose another name'],
  ['ordered: [{ name: a, run: x, x-b: 1 }]', '"x-b" goes only at the top of the file'],
  ['ordered: [{ name: a, run: x }]\nstopOrder: foward', 'did you mean "forward"?'],
  ['parallel: [{ name: a, run: x, replicas: 2 }, { name: a.2, run: x }]', '"a.2" is already the name'],
  ['parallel: [{ name: a, run: x, port: 1 }, { name: b, run: x, port: 1 }]', '1 is also the port of "a"'],
  ['parallel: [{ name: a-b, run: x, port: 1 }, { name: a_b, run: x, port: 2 }]', 'would both set A_B_PORT'],
  ['parallel: [{ name: a, run: x, port: 1 }, { name: b, run: x, port: "${A_PORT}" }]', "from another member's"],
])('%j has one problem', async (text, ...expected) => {
  const problems = await problemsOf(text);
  expect(problems).toHaveLength(1);
  for (const part of expected) expect(problems[0]).toContain(part);
});

test('a misspelt kind is suggested', async () => {
  expect(await problemsOf('paralel: []')).toContain('1:1 unknown key "paralel" (did you mean "parallel"?)');
});

test('a legacy code page is named as the cause', async () => {
  const [problem] = await problemsOf(Buffer.from('# ok\nrun: echo café', 'latin1'));
  expect(problem).toMatch(/^2:14 .*legacy code page.*save it as UTF-8/);
});

test('no problem holds the value of a variable, a line of an env file or a password', async () => {
  const text = 'run: x\nport: ${SECRET}\nenv: { URL: "pg://me:hunter2@h/${NONE}" }\nenvFile: a.env';
  const error = await load(text, { env: { SECRET: 'hunter2' }, files: { 'a.env': 'A="hunter2' } }).catch(
    (thrown) => thrown,
  );
  expect(error.problems).toHaveLength(3);
  expect(JSON.stringify(error.problems)).not.toContain('hunter2');
});

describe('limits', () => {
  const nest = (levels) => `${'{ name: g, ordered: ['.repeat(levels)}{ name: x, run: x }${'] }'.repeat(levels)}`;
  const named = (text) => text.replace(/name: g/g, (_, offset) => `name: g${offset}`);
  const doubling = (line) => Array.from({ length: 40 }, (_, index) => line(index + 1, index)).join('\n');

  test.each([
    ['size', `run: x\n#${'x'.repeat(4 * 1024 * 1024)}`, 'larger than the limit of 4 MiB'],
    ['levels', named(nest(33)), 'deeper than the limit of 32 levels'],
    ['nesting that would overflow a stack', `run: ${'['.repeat(20_000)}${']'.repeat(20_000)}`, 'limit of 32 levels'],
    ['members', 'parallel: [{ name: a, run: x }, { name: b, run: x, replicas: 10000 }]', 'the limit of 10000'],
    ['aliases', `x-0: &a0 x\n${doubling((n, m) => `x-${n}: &a${n} [*a${m}, *a${m}]`)}\nrun: x`, 'aliases expanded'],
    ['variables', `run: x\nenv:\n  A0: x\n${doubling((n, m) => `  A${n}: \${A${m}}\${A${m}}`)}`, 'the limit of 1 MiB'],
  ])('too much is refused: %s', async (_, text, expected) => {
    expect((await problemsOf(text)).join()).toContain(expected);
  });

  test('what is just within them is read', async () => {
    expect(Object.keys((await load(named(nest(32)))).nodes)).toHaveLength(33);
    expect((await load('run: x\nreplicas: 10000')).root.members).toHaveLength(10_000);
  });
});
