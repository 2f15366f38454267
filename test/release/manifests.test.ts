import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { describe, expect, test } from 'vitest';
import { ROOT, sandbox } from '../support/sandbox.ts';
import { listPinned, pinnedPath, RELEASES, readPinned } from './releases.ts';

const schema = JSON.parse(readFileSync(join(ROOT, 'schemas/jann.schema.json'), 'utf8'));
const validate = new Ajv({ strict: false }).compile(schema);

const isObject = (value) => typeof value === 'object' && value !== null;

function keysInSchema(part) {
  return isObject(part) ? [...Object.keys(part.properties ?? {}), ...Object.values(part).flatMap(keysInSchema)] : [];
}

/** Leaves out the keys that users name themselves. */
function keysInManifest(value) {
  if (Array.isArray(value)) return value.flatMap(keysInManifest);
  return Object.entries(isObject(value) ? value : {})
    .filter(([key]) => !key.startsWith('x-'))
    .flatMap(([key, inner]) => (key === 'env' || key === 'headers' ? key : [key, ...keysInManifest(inner)]));
}

describe.each(RELEASES)('the manifests of %s', (release) => {
  describe.each(listPinned(release, 'manifests'))('%s', (name) => {
    test('jann check accepts it', async () => {
      const manifest = readFileSync(pinnedPath(release, `manifests/${name}`));
      const box = sandbox({ 'jann.yaml': manifest, 'a.env': 'A=1', 'b.env': 'B=2', 'app/main.js': '' });
      expect(await box.jann('check')).toMatchObject({ code: 0, stderr: '' });
    });

    test('the JSON schema accepts it, and has each of its keys', () => {
      const manifest = readPinned(release, `manifests/${name}`);
      validate(manifest);
      expect(validate.errors).toBeNull();
      const known = new Set(keysInSchema(schema));
      expect(keysInManifest(manifest).filter((key) => !known.has(key))).toEqual([]);
    });
  });
});
