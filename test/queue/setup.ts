import { expect } from 'vitest';
import { sandbox } from '../support/sandbox.ts';

/** A sandbox with a new database of `server`, and ways to run hosts and commands on its queue `builds`. */
export async function queueBox(server, files = {}) {
  const box = sandbox(files);
  const database = await server.newDatabase();
  let hosts = 0;
  const line = (words, url) => [...words.split(' '), '--store', url];
  const queue = {
    box,
    database,
    /** Its jobs have its `name` in `HOST`. */
    async host(pool = {}, { url = database.url, ttl, ...options } = {}) {
      const name = `h${++hosts}`;
      const dynamic = { ...pool, queue: { name: 'builds', store: url, ttl } };
      box.write(`${name}.yaml`, JSON.stringify({ name: 'pool', env: { HOST: name }, dynamic }));
      return Object.assign(await box.start(['up', '-f', `${name}.yaml`], options).ready(), { name });
    },
    /** A command given as a string is run by sh. */
    submit: (flags, command, { url = database.url, ...options } = {}) =>
      box.start(
        [
          ...line(`submit builds ${flags}`.trim(), url),
          '--',
          ...(Array.isArray(command) ? command : ['sh', '-c', command]),
        ],
        options,
      ),
    jann: (words, url = database.url) => box.run(line(words, url)),
    json: async (words) => JSON.parse((await queue.jann(`${words} --json`)).stdout),
    appears: (file) => expect.poll(() => box.exists(file)).toBe(true),
  };
  return queue;
}
