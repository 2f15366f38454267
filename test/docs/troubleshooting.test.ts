import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { copyOfJann, ROOT, sandbox } from '../support/sandbox.ts';
import { readPage } from './pages.ts';

const up = (manifest, rest = '') => `cat > jann.yaml <<'END'\n${manifest}\nEND\njann up ${rest}\n`;
const SERVICE = 'run: sleep 300';
const LISTENER = `name: web\nrun: node -e 'net.createServer().listen(process.env.PORT, "127.0.0.1")'\nport: auto`;
/** Runs a second manifest while a listener of the first has the port `$WEB_PORT`. */
const besideListener = (manifest) =>
  `echo '${manifest}' > second.yaml\n${up(`${LISTENER}\nready: { tcp: "\${PORT}" }`, '-- jann up -f second.yaml -- true')}`;

/** For each message on the page, a shell script that makes jann print it. */
const SCRIPTS = {
  'there is no jann.yaml, Procfile, process-compose.yaml or supervisord.conf in …': 'jann up',
  'unknown key "…"': up(`${SERVICE}\nredy: {}`),
  'inside [ ] or { }, put quotes around a value with ${…}': up(`${SERVICE}\nready: { tcp: \${PORT} }`),
  'put quotes around a value that holds ": "': up('run: echo "a: b"'),
  'the variable … is not defined': up(`${SERVICE}\nready: { tcp: "\${PORT}" }`),
  'these wait for each other: …': up('ordered: [{ name: a, run: x, needs: b }, { name: b, run: x }]'),
  'cannot run …: command not found': up('run: no-such-program'),
  'cannot run …: permission denied': `touch script\n${up('run: ./script')}`,
  'its #! line has a Windows line end (CRLF)': `printf '#!/bin/sh\\r\\n' > script; chmod +x script\n${up('run: ./script')}`,
  'cannot start: port … is already in use': besideListener(`${SERVICE}\nport: \${WEB_PORT}`),
  'was not ready within …': up(`${SERVICE}\nready: { log: never, timeout: 100ms }`),
  'passes before it has started, so another process already answers there': besideListener(
    `${SERVICE}\nready: { tcp: "\${WEB_PORT}" }`,
  ),
  'was skipped: it needs …': up(
    'parallel: [{ name: a, task: exit 3, essential: false }, { name: b, run: x, needs: a }]',
  ),
  "too many open files: jann's limit of … is used up (ulimit -n)": `ulimit -n 90\n${up(`${SERVICE}\nreplicas: 40`)}`,
  'the run ended: … exited with code 0': up('run: "true"'),
  'exited with code 0 before the command had finished': up(
    'run: until [ -e began ]; do sleep 0.05; done',
    `-- sh -c 'touch began; sleep 300'`,
  ),
  'it exited and left processes in the background': up('run: sleep 300 &'),
  'has used up its … within …': up('run: exit 3\nrestart: { limit: 1 }'),
  'failed its liveness probe, … of … times': up(`${SERVICE}\nlive: { file: missing, interval: 10ms }`),
  'timed out after …': up('task: sleep 300\ntimeout: 100ms'),
  'was killed: it did not stop within …': up(
    'run: trap "" TERM; echo deaf; sleep 300\nready: { log: deaf }\nstop: { timeout: 100ms }',
    '-- true',
  ),
  '… is not running': `echo '${SERVICE}' > jann.yaml; jann status`,
  'is already running (instance …), so this is another copy': `${up(SERVICE, '-d')} jann up -- true`,
  'several instances are running; choose one with --instance': `${up(SERVICE, '-d')} jann up -d; jann status`,
  'there is no member "…"': up(SERVICE, 'npm test'),
  'cannot reach this run: …': `mkdir -m 777 "$JANN_RUNTIME_DIR"\n${up(SERVICE, '-- true')}`,
  'the watched path "…" matches nothing yet': up(`${SERVICE}\nwatch: missing`, '-- true'),
  'it seems to keep restarting itself': up('task: echo more >> out\nwatch: { paths: out, debounce: 10ms }'),
  'this masks … in .env.local, because jann exports .env': `echo A=1 > .env; echo A=2 > .env.local\n${up('task: "true"')}`,
  'waiting for the lock "…", which … holds': 'jann lock run key -- jann lock run key -- true',
  'did not get the lock "…"': 'jann lock run key -- jann lock run key --wait 0 -- true',
  'lost the lock "…"': `jann lock run key --owner me --ttl 3s -- sh -c 'jann lock release key --owner me --force; sleep 300'`,
  'cannot reach …: connection refused': up(
    `name: web\n${SERVICE}\nport: auto`,
    `-- sh -c 'jann lock list --store postgres://127.0.0.1:$WEB_PORT/locks'`,
  ),
  'the run is suspended and cannot answer': `echo '${SERVICE}' > jann.yaml; pid=$(jann up -d); kill -STOP $pid; jann status`,
  'needs the optional package …': (box) => `node ${copyOfJann(box, [])} lock list`,
};

/** Messages that a test cannot bring about without changing the machine, or jann. Each is in this source file. */
const SOURCES = {
  'the limit on inotify watches is reached': 'src/os/watch/file-system.ts',
  'internal error: …': 'src/cli/errors.ts',
};

const patternOf = (message) => new RegExp(message.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replaceAll('…', '.+'));

test('every message on the page is checked here', () => {
  const headings = [...readPage('docs/troubleshooting.md').matchAll(/^### `?(.+?)`?$/gm)].map(([, message]) => message);
  expect(headings.sort()).toEqual(Object.keys({ ...SCRIPTS, ...SOURCES }).sort());
});

test.each(Object.entries(SCRIPTS))('jann prints: %s', async (message, script) => {
  const box = sandbox();
  const run = await box.shell(typeof script === 'function' ? script(box) : script).sees(patternOf(message));
  expect(run.stderr).toMatch(patternOf(message));
});

test.each(Object.entries(SOURCES))('the source has: %s', (message, file) => {
  expect(readFileSync(join(ROOT, file), 'utf8')).toMatch(patternOf(message));
});
