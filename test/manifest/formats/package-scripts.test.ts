import { expect, test } from 'vitest';
import { starterFromScripts } from '../../../src/manifest/formats/package-scripts.ts';

const starter = (scripts) => starterFromScripts(new Map(Object.entries(scripts)), 'npm');
const shown = ({ name, command }) => (command === `npm run ${name}` ? name : `${name} = ${command}`);

test.each([
  [{ dev: 'next dev', 'dev:turbo': 'next dev --turbo' }, ['dev']],
  [{ 'dev:lan': 'vite --host 0.0.0.0', 'dev:a': 'cross-env A=1 vite --port $PORT', dev: 'vite' }, ['dev']],
  [{ dev: 'nodemon a.js', 'dev:x': 'NODE_OPTIONS=--inspect npm run dev', 'dev:docker': 'docker compose up' }, ['dev']],
  [{ dev: 'tsc -w', watch: 'tsc --watch' }, ['dev']],
  [{ 'dev:api:debug': 'nodemon --inspect api.js', 'dev:api': 'nodemon api.js' }, ['dev:api']],
  [{ dev: 'vite', 'dev:css': 'tailwindcss -w' }, ['dev', 'dev:css']],
  [{ 'dev:a': 'nodemon a.js', 'dev:b': 'nodemon b.js' }, ['dev:a', 'dev:b']],
  [{ 'dev:a': 'tsc -w -p a', 'dev:b': 'tsc -w -p b' }, ['dev:a', 'dev:b']],
  [{ 'dev:a': 'cd a && npm run dev', 'dev:b': 'cd b && npm run dev' }, ['dev:a', 'dev:b']],
  [{ dev: 'npm run dev -w a', 'dev:b': 'npm run dev -w b' }, ['dev', 'dev:b']],
  [{ dev: 'nodemon', 'dev:worker': 'nodemon worker.js' }, ['dev', 'dev:worker']],
  [{ dev: 'concurrently npm:dev:web npm:css', 'dev:web': 'vite', css: 'x' }, ['dev:web', 'css']],
  [{ dev: 'conc -k "npm:w:*(!c)"', 'w:a': 'a', 'w:b': 'b', 'w:c': 'c' }, ['w:a', 'w:b']],
  [
    { dev: 'concurrently -c red,blue -n ui,api "vite --open" \'yarn s\'', s: 's' },
    ['ui = vite --open', 'api = npm run s'],
  ],
  [
    { start: 'concurrently "cd ui && npm start" "node a" "node b"' },
    ['ui = cd ui && npm start', 'node = node a', 'node-2 = node b'],
  ],
  [{ dev: 'npm-run-all --parallel css js', css: 'a', js: 'b' }, ['css', 'js']],
  [{ dev: 'A=1 concurrently npm:dev:*', 'dev:a': 'a', 'dev:b': 'b' }, ['dev']],
  [{ dev: 'concurrently -m 1 a b' }, ['dev']],
  [{ dev: 'concurrently "cd ui && vite" b' }, ['dev']],
  [{ dev: 'concurrently a b | tee log' }, ['dev']],
  [{ dev: 'npm run dev:a & npm run dev:b', 'dev:a': 'a', 'dev:b': 'b' }, ['dev']],
])('%j runs %j', (scripts, services) => {
  expect(starter(scripts).services.map(shown)).toEqual(services);
});

test.each([
  ['concurrently a b', true],
  ['concurrently --kill-others false a b', true],
  ['concurrently -k a b', false],
  ['concurrently -kn x,y a b', false],
  ['run-p x y', true],
  ['run-p --race x y', false],
])('under `%s`, the others run on when one exits: %s', (dev, independent) => {
  expect(starter({ dev, x: 'x', y: 'y' }).independent).toBe(independent);
});

test('a line that stops the others only for a failure stays whole', () => {
  expect(starter({ dev: 'concurrently --kill-others-on-fail a b' }).services.map(shown)).toEqual(['dev']);
});

test('what a line runs first becomes tasks, after the hook that npm would run', () => {
  const { tasks, fromPackage } = starter({
    predev: 'p',
    gen: 'g',
    dev: 'npm run gen && rimraf out && concurrently a b',
  });
  expect(tasks.map(shown)).toEqual(['predev', 'gen', 'rimraf = rimraf out']);
  expect(fromPackage.needsBin).toBe(true);
});
