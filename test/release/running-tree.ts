import { request } from 'node:http';
import { expect } from 'vitest';
import { stringify } from 'yaml';
import { freePort } from '../support/network.ts';

/** The values of the whole lines in `text`. */
export const parseLines = (text) =>
  text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

/** Sends `route`, such as `GET /status`. The answer fills in as it arrives, and `closed` resolves when it is over. */
function send(socketPath, route, body) {
  const [method, path] = route.split(' ');
  const answer = { status: undefined, text: '', closed: undefined };
  answer.closed = new Promise((resolve) => {
    const outgoing = request({ socketPath, method, path, agent: false }, (response) => {
      answer.status = response.statusCode;
      response.setEncoding('utf8').on('data', (text) => {
        answer.text += text;
      });
      // jann cuts the connection of `POST /down` by exiting.
      response.on('error', () => {}).on('close', () => resolve(answer));
    });
    outgoing.on('error', (error) => resolve(Object.assign(answer, { text: answer.text || error.message })));
    outgoing.end(body && JSON.stringify(body));
  });
  return answer;
}

/**
 * Runs `jann up` on a manifest, one of whose members must write `$JANN_SOCKET` to ./socket. Health is served on the
 * port in `TREE_HEALTH`, and `SPARE_HEALTH` is free for a member.
 */
export async function startTree(box, manifest) {
  Object.assign(box.env, { TREE_HEALTH: String(await freePort()), SPARE_HEALTH: String(await freePort()) });
  box.write('jann.yaml', stringify(manifest));
  box.write('socket');
  const run = box.shell('exec jann up --log-format json --health "127.0.0.1:$TREE_HEALTH"');
  await expect.poll(() => box.read('socket'), { message: 'JANN_SOCKET' }).toMatch(/.\n$/);
  const socket = box.read('socket').trim();
  const events = send(socket, 'GET /events?follow=true');
  await expect.poll(() => events.status, { message: 'GET /events' }).toBe(200);
  return {
    ask: (route, body?) => send(socket, route, body).closed,
    events: () => parseLines(events.text),
    log: () => [...parseLines(run.stdout), ...parseLines(run.stderr)],
    ended: Promise.all([run.done, events.closed]),
  };
}
