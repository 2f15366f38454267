import { mkdirSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { databaseServer, lacksDatabase } from '../support/databases.ts';
import { ROOT, sandbox } from '../support/sandbox.ts';

/* The built library loads optional packages in a way of its own, which tests of the sources do not go through. */

async function run(program, files = {}, env = {}) {
  const box = sandbox({ ...files, 'main.mjs': program });
  mkdirSync(box.path('node_modules'));
  symlinkSync(ROOT, box.path('node_modules/jann'));
  return box.spawn(process.execPath, ['main.mjs'], { env }).done;
}

test.each(['postgres', 'mysql', 'locket'])('the driver for %s gets as far as connecting', async (scheme) => {
  const result = await run(`
    import { once } from 'node:events';
    import { createServer } from 'node:net';
    import { openStore } from 'jann';
    const server = createServer(() => {
      console.log('connected');
      process.exit();
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const address = '127.0.0.1:' + server.address().port;
    await (await openStore('${scheme}://' + address + '${scheme === 'locket' ? '' : '/db'}')).fetch('k');
  `);
  expect(result).toMatchObject({ code: 0, stdout: 'connected\n' });
});

const postgres = !lacksDatabase('postgres') && databaseServer('postgres');

test.skipIf(!postgres)('a tree with a shared queue and a lock runs, and lets the program end', async () => {
  const manifest = `
    name: pool
    lock: { key: k, store: 'sqlite:locks.db' }
    dynamic:
      queue: { name: builds, store: '\${DATABASE_URL}' }
  `;
  const program = `
    import { invoke, loadManifest, supervise } from 'jann';
    const tree = supervise(await loadManifest('jann.yaml'));
    const running = await invoke(tree);
    await (await tree.submit('pool', ['true'])).wait();
    running.signal('SIGTERM');
    await running.wait();
  `;
  const env = { DATABASE_URL: (await postgres.newDatabase()).url };
  expect(await run(program, { 'jann.yaml': manifest }, env)).toMatchObject({ code: 0, stderr: '' });
});
