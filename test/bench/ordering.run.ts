import { once } from 'node:events';
import { expect, test } from 'vitest';
import { project } from '../support/sandbox.ts';
import { report, takeTurns } from './figures.ts';
import { cleanEnv } from './peers.ts';

const LINKS = 20;

test('a chain of probed services', async () => {
  const services = Array.from(
    { length: LINKS },
    (_, index) => `  - { name: s${index}, run: node service.js, port: auto, ready: { tcp: "\${PORT}" } }`,
  );
  const box = project(['ordered:', ...services].join('\n'), {
    'service.js':
      "require('net').createServer((client) => client.destroy()).listen(process.env.PORT ?? 0, '127.0.0.1', () => require('fs').writeSync(1, 'up\\n'));",
  });
  const env = cleanEnv(box);
  async function jann() {
    const { code, stderr } = await box.run(['up', '--log-format', 'json', '--', 'true'], { env });
    expect(code).toBe(0);
    return { 'ms a link': JSON.parse(/.*"tree-ready".*/.exec(stderr)[0]).afterMs / LINKS };
  }
  async function unprobed() {
    const runs = [];
    const began = performance.now();
    while (runs.length < LINKS)
      await once(runs[runs.push(box.spawn('node', ['service.js'], { env })) - 1].child.stdout, 'data');
    const figures = { 'ms a link': (performance.now() - began) / LINKS };
    await Promise.all(runs.map((run) => run.stop()));
    return figures;
  }
  report(
    `an ordered chain of ${LINKS} services`,
    await takeTurns({ jann, 'started in turn, with no probe': unprobed }),
  );
});

test('short jobs', async () => {
  const box = project('name: jobs\ndynamic: { max: 4 }');
  const env = cleanEnv(box);
  const timed = async (command) => {
    const began = performance.now();
    expect((await box.shell(`seq 1000 | ${command}`, { env }).done).code).toBe(0);
    return { ms: performance.now() - began };
  };
  async function jann() {
    await box.run(['up', '--detach'], { env });
    return timed('jann submit jobs --each --wait -- true').finally(() => box.jann('down'));
  }
  report('1,000 short jobs, four at a time', await takeTurns({ jann, xargs: () => timed('xargs -P4 -n1 true') }));
});
