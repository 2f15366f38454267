import { describe, expect, test } from 'vitest';
import { sandbox } from '../support/sandbox.ts';
import { missingMetrics } from './metrics.ts';
import { listPinned, RELEASES, readPinned } from './releases.ts';
import { parseLines, startTree } from './running-tree.ts';
import { ShapeChecker } from './shapes.ts';

/** A scenario is a list of steps. The first key of a step names one of these, which is given the step. */
const STEPS = {
  /** Starts a tree with this manifest. Later steps are about that tree. */
  async up({ up }, scene) {
    scene.tree = await startTree(scene.box, up);
    scene.trees.push(scene.tree);
  },

  /** Runs a script, which `exits` with a code, and `prints` JSON of a type or `says` something. */
  async sh({ sh, exits = 0, prints, says }, { box, checker }) {
    const result = await box.shell(sh).done;
    expect(result, sh).toMatchObject({ code: exits });
    if (says !== undefined) expect(result.stdout, sh).toContain(says);
    if (prints) checker.check(JSON.parse(result.stdout), prints, `the output of ${sh}`);
  },

  /** Sends a control request, which `answers` with JSON of a type, or with `lines` of these types. */
  async ask({ ask, body, status = 200, answers, lines }, { tree, checker }) {
    const answer = await tree.ask(ask, body);
    expect(answer.status, `${ask} answered ${answer.text}`).toBe(status);
    if (lines) checker.checkLines(parseLines(answer.text), lines, ask);
    else checker.check(JSON.parse(answer.text), answers, `the answer to ${ask}`);
  },

  /** Sends a control request, and does not wait for the answer. */
  begin({ begin, body }, { tree }) {
    void tree.ask(begin, body);
  },

  /** Waits until there have been events with these fields. */
  async events({ events }, { tree }) {
    for (const fields of events) await expect.poll(tree.events).toContainEqual(expect.objectContaining(fields));
  },

  /** Waits until each member of these names is in the state that it is named for. */
  async states({ states }, { tree }) {
    const current = async () => {
      const { members } = JSON.parse((await tree.ask('GET /status')).text);
      return Object.fromEntries(members.map(({ name, state }) => [name, state]));
    };
    await expect.poll(current).toMatchObject(Object.fromEntries(states.map((state) => [state, state])));
  },

  /** Gets a path from the port in the variable `port`. The answer has this `status`, and these `metrics`. */
  async get({ get, port, status = 200, metrics = {} }, { box }) {
    const response = await fetch(`http://127.0.0.1:${box.env[port]}${get}`);
    expect(response.status, `${get} on ${port}`).toBe(status);
    expect(missingMetrics(await response.text(), metrics)).toEqual([]);
  },

  /** Waits for the tree to end with this exit code. */
  async ends({ ends }, { tree }) {
    expect((await tree.ended)[0].code, 'the exit code of jann up').toBe(ends);
  },

  /** Compares what all the trees have logged and streamed with the table of events that has this name. */
  recorded({ recorded }, { trees, checker, shapes }) {
    const [log, events] = [trees.flatMap((tree) => tree.log()), trees.flatMap((tree) => tree.events())];
    checker.check(log, 'LogRecord[]', 'the log');
    checker.checkLines(log, { ...shapes[recorded], output: 'LogOutput' }, 'the log');
    checker.check(events, 'Timed[]', 'GET /events');
    checker.checkLines(events, shapes[recorded], 'GET /events');
  },
};

describe.each(RELEASES)('the scenarios of %s', (release) => {
  const shapes = readPinned(release, 'shapes.yaml');

  test.each(listPinned(release, 'scenarios'))('%s', async (name) => {
    const scene = { box: sandbox(), checker: new ShapeChecker(shapes), shapes, trees: [], tree: undefined };
    for (const step of readPinned(release, `scenarios/${name}`)) await STEPS[Object.keys(step)[0]](step, scene);
    expect(scene.checker.problems).toEqual([]);
  });
});
