import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { openStore } from '../../src/index.ts';
import { listening } from './network.ts';

export const claim = (key, owner, more = {}) => ({ key, owner, value: '', type: 'lock', ...more });

/** A store that is closed when the test ends. */
export async function opened(url, certs?) {
  const store = await openStore(url, { certs });
  onTestFinished(() => store.close());
  return store;
}

/** Starts `jann locket serve` in `box`, with the certificates in ./certs, which it makes if need be. */
export async function locketServer(box, { port = 0, store = 'sqlite:server.db', flags = ['--certs', 'certs'] } = {}) {
  if (!box.exists('certs')) await box.run(['certs', 'init']);
  const run = box.start(['locket', 'serve', '--listen', `127.0.0.1:${port}`, '--store', store, ...flags]);
  await run.sees(/serving locks .* on \S+ /);
  const bound = Number(/ on 127\.0\.0\.1:(\d+)/.exec(run.stderr)[1]);
  return { run, port: bound, url: `locket://127.0.0.1:${bound}`, certs: box.path('certs') };
}

/** A link to the port in `url` that can fail as networks do: in silence. */
export async function faultyLink(url) {
  const [, target] = /127\.0\.0\.1:(\d+)/.exec(url);
  const sockets = new Set();
  let severed = false;
  const server = createServer((client) => {
    const ends = severed ? [client] : [client, connect(Number(target), '127.0.0.1')];
    for (const socket of ends) {
      sockets.add(socket.setNoDelay());
      socket.on('error', () => {}).on('close', () => ends.map((end) => sockets.delete(end) && end.destroy()));
    }
    if (!severed) client.pipe(ends[1]).pipe(client);
  });
  const link = {
    url: url.replace(`127.0.0.1:${target}`, `127.0.0.1:${await listening(server)}`),
    /** The connections that exist carry nothing more; new ones work. */
    stall() {
      for (const socket of sockets) socket.unpipe().resume();
    },
    sever() {
      severed = true;
      link.stall();
    },
    mend() {
      severed = false;
    },
  };
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
  });
  return link;
}

/** A member that ignores SIGTERM and keeps writing its pid to ./shared, with a helper that has left its group. */
export const WRITER = `trap '' TERM; setsid sh -c 'while :; do echo $0 >> shared; sleep 0.02; done' $$ & while :; do echo $$ >> shared; sleep 0.02; done`;

/** The writers of ./shared, in the order of their turns. One that appears twice overlapped with another. */
export const turnsIn = (box) => box.lines('shared').filter((pid, index, lines) => pid !== lines[index - 1]);
