import { Script } from 'node:vm';
import { expect, test } from 'vitest';
import { ChunkLoader } from '../../../src/cli/boot/chunk-loader.ts';

const FILES = {
  './shared.js': 'module.exports = { state: [] };',
  './up.js': "module.exports = { state: require('./shared.js').state };",
  './pack.js': `const state = [];
    const later = __load('./late.js');
    module.exports = { default: { './shared.js': () => ({ state }), './up.js': () => ({ state, later }) } };`,
  './late.js': "module.exports = { state: require('./shared.js').state };",
  './broken.js': "module.exports = {}; throw new Error('broken');",
};

function loader() {
  const compiled = [];
  const { load } = new ChunkLoader({
    directory: '/cli',
    packs: { './up.js': { file: './pack.js', chunks: ['./up.js', './shared.js'] } },
    compile(name) {
      compiled.push(name);
      return new Script(`(function (module, require, __load) { ${FILES[name]} })`);
    },
    require: (name) => `the package ${name}`,
  });
  return { load, compiled };
}

test('a pack stands in for its chunks, also for a chunk that its own top level imports', async () => {
  const { load, compiled } = loader();
  const up = load('./up.js');
  expect((await up.later).state).toBe(up.state);
  expect(compiled).toEqual(['./pack.js', './late.js']);
});

test('a pack is passed over once one of its chunks has run', () => {
  const { load, compiled } = loader();
  const { state } = load('./shared.js');
  expect(load('./up.js').state).toBe(state);
  expect(compiled).toEqual(['./shared.js', './up.js']);
});

test('a chunk that throws does so for every import', () => {
  const { load } = loader();
  expect(() => load('./broken.js')).toThrow('broken');
  expect(() => load('./broken.js')).toThrow('broken');
});

test('what is no chunk is required', () => {
  expect(loader().load('koffi')).toBe('the package koffi');
});
