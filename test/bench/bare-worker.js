// A BullMQ worker with nothing around it, for queue.run.ts: node bare-worker.js URL SLOTS
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';

// Its ES modules are for bundlers.
const { createPostgresBackend, Worker } = createRequire(import.meta.url)('bullmq');

const [connectionString, slots] = process.argv.slice(2);

async function run({ data: [program, ...args] }) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  child.stdout.resume();
  child.stderr.resume();
  const [code] = await once(child, 'close');
  return code;
}

const options = { connection: { connectionString }, concurrency: Number(slots) };
await new Worker('bench', run, options, createPostgresBackend).waitUntilReady();
console.log('ready');
