import { expect, test } from 'vitest';
import { formatMetrics } from '../../src/control/prometheus.ts';
import { member, until } from '../support/manifests.ts';
import { listening } from '../support/network.ts';
import { project } from '../support/sandbox.ts';

async function start(box) {
  const run = await box.start(['up', '--health', '127.0.0.1:0']).sees(/metrics are at \S+\n/);
  const [url] = /http:\S+/.exec(run.stderr);
  const status = async (path, options?) => (await fetch(url + path, options)).status;
  const metric = async (name) => {
    const lines = (await (await fetch(`${url}/metrics`)).text()).split('\n');
    return Number(lines.find((line) => line.startsWith(`${name} `))?.split(' ')[1]);
  };
  return { run, status, metric };
}

test('/readyz is 503 until the tree is ready and from the first moment of stopping; /healthz is 200 throughout', async () => {
  const box = project(`ordered: [{ name: setup, task: "${until('go')}" }, ${member('a', '--hold')}]`);
  const { run, status } = await start(box);
  expect([await status('/healthz'), await status('/readyz')]).toEqual([200, 503]);
  box.write('go');
  await run.ready();
  expect(await status('/readyz?verbose')).toBe(200);
  expect([await status('/readyz', { method: 'POST' }), await status('/stop')]).toEqual([405, 404]);
  run.signal('SIGTERM');
  await run.sees('stopping');
  expect([await status('/healthz'), await status('/readyz')]).toEqual([200, 503]);
  box.write('a.release');
  expect((await run.done).code).toBe(0);
});

test("/metrics has each member's state, restarts, and the memory and CPU of all its processes", async () => {
  // It works for over a second, because the portable Host's ps counts only whole ones on Linux.
  const box = project(
    `
    name: web
    run: ${until('go')}; rm go; setsid node -e "const held = Buffer.alloc(1e8, 1); while (process.cpuUsage().user + process.cpuUsage().system < 1.1e6); console.log('up'); setInterval(() => held, 1e6)" & echo $$ > pid; wait
    ready: { log: up }
    restart: always
  `,
    { go: '' },
  );
  const { run, status, metric } = await start(box);
  await run.ready();
  expect(await metric('jann_member_memory_bytes{name="web"}')).toBeGreaterThan(1e8);
  expect(await metric('jann_member_cpu_seconds_total{name="web"}')).toBeGreaterThanOrEqual(1);
  expect(await metric('jann_member_state{name="web",state="ready"}')).toBe(1);

  process.kill(await box.pidIn('pid'), 'SIGKILL');
  await expect.poll(() => metric('jann_member_restarts_total{name="web"}')).toBe(1);
  expect([await metric('jann_member_state{name="web",state="ready"}'), await metric('jann_ready')]).toEqual([0, 0]);
  expect(await status('/readyz')).toBe(503);
});

test('an address that is bad or taken starts nothing', async () => {
  const box = project('run: touch ran');
  expect(await box.run(['up', '--health', 'here'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('HOST:PORT'),
  });
  const taken = await box.run(['up', '--health', String(await listening())]);
  expect(taken).toMatchObject({ code: 1, stderr: expect.stringContaining('address already in use') });
  expect(box.exists('ran')).toBe(false);
});

test('labels are escaped', () => {
  const text = formatMetrics([
    { name: 'm', help: 'h', type: 'gauge', samples: [{ labels: { a: 'x"\\\n' }, value: 1 }] },
  ]);
  expect(text).toBe('# HELP m h\n# TYPE m gauge\nm{a="x\\"\\\\\\n"} 1\n');
});
