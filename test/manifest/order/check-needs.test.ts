import { expect, test } from 'vitest';
import { load, problemsOf } from '../../support/load.ts';

const withNeeds = (needs) => `parallel:
  - { name: cache, run: x, replicas: 2 }
  - name: app
    parallel:
      - name: web
        run: x
        needs: ${needs}
`;

test.each([
  ['cahce', '7:16 needs: there is no member "cahce" (did you mean "cache"?)'],
  ['[cache, none]', '7:24 needs: there is no member "none"'],
  ['{ cache: ready, none: ended }', '7:32 needs: there is no member "none"'],
  ['cache, app', '7:16 needs: there is no member "cache, app"; write several names as a list, such as [db, cache]'],
  ['web', '7:16 needs: "web" cannot need itself'],
  ['app', '7:16 needs: "web" cannot need "app", a group around it'],
  ['cache.2', '7:16 needs: "cache.2" is one replica, which `jann scale` may remove; name the set, "cache"'],
  ['{ cache: healthy }', '7:25 needs.cache: expected ready, was-ready, started, ended or succeeded'],
  ['{ cache: { untill: ready } }', '7:27 needs.cache: unknown key "untill" (did you mean "until"?)'],
  ['{ cache: [ready] }', '7:25 needs.cache: expected a single value or a mapping'],
  ['[{ cache: ready }]', '7:17 needs: expected a single value'],
  ['', '7:9 needs: this cannot be empty'],
])('needs: %s is refused', async (needs, expected) => {
  expect(await problemsOf(withNeeds(needs))).toEqual([expected]);
});

test.each([
  ['parallel: [{ name: g, needs: a, parallel: [{ name: a, run: x }] }]', '1:30 needs: "g" cannot need "a", a member'],
  ['needs: a\nparallel: [{ name: a, run: x }]', '1:8 needs: the root has nothing outside it'],
  ['autostart: false\nrun: x', '1:12 autostart: the root always starts'],
  ['run: x\ndepends_on: [a]', '2:1 unknown key "depends_on" (did you mean "needs"?'],
  ['parallel: [{ name: a, run: x, port: bad }, { name: b, run: x, needs: a }]', '1:37 port:'],
  ['parallel: [{ name: a }, { name: b, run: x, needs: a }]', '1:12 a node needs one of'],
])('%j has one problem', async (text, expected) => {
  expect(await problemsOf(text)).toEqual([expect.stringContaining(expected)]);
});

const pool = (onJob, onStep) => `dynamic:
  members:
    - { name: fetch, task: x, replicas: 2 }
    - { name: job, needs: ${onJob}, parallel: [{ name: a, task: x }, { name: b, task: x, needs: ${onStep} }] }
`;

test('in a dynamic group a member may wait for another, but not while it holds a slot', async () => {
  expect((await load(pool('fetch.2', 'a'))).nodes.job.needs).toMatchObject([{ name: 'fetch.2' }]);
  expect(await problemsOf(pool('[]', 'fetch'))).toEqual([
    '4:91 needs: "job" could hold its slot in "main" for ever while "b" waits for "fetch"; put the need on "job"',
  ]);
});
