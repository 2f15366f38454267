import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { jsonSchema } from '../../../src/manifest/schema/json-schema.ts';
import { ROOT } from '../../support/sandbox.ts';

const schema = JSON.parse(JSON.stringify(jsonSchema()));
const validator = new Ajv({ strict: false }).compile(schema);
const accepts = (text) => validator(parse(text, { merge: true }));

test('schemas/jann.schema.json is current; `npm run schema` rewrites it', async () => {
  await expect(`${JSON.stringify(schema, null, 2)}\n`).toMatchFileSnapshot('../../../schemas/jann.schema.json');
});

test('every key is described', () => {
  const undescribed = (value) =>
    typeof value === 'object' && value
      ? [
          ...Object.keys(value.properties ?? {}).filter((key) => !value.properties[key].description),
          ...Object.values(value).flatMap(undescribed),
        ]
      : [];
  expect(undescribed(schema)).toEqual([]);
});

test.each(readdirSync(join(ROOT, 'examples')))('an editor accepts the example %s', (name) => {
  accepts(readFileSync(join(ROOT, 'examples', name, 'jann.yaml'), 'utf8'));
  expect(validator.errors).toBeNull();
});

test('an editor accepts typed scalars and variables', () => {
  expect(accepts('x-a: 1\nrun: [sleep, 1]\nport: "${P}"\nenv: { A: 1, B: true }\nstop: { timeout: 1.5 }')).toBe(true);
});

test.each([
  'include: api',
  'include: [api, db.yaml]\nordered: []',
  'task: x\nschedule: every 5m',
  'task: x\nschedule: { cron: "@daily", timezone: UTC, overlap: queue }',
])('an editor accepts %j', (text) => expect(accepts(text)).toBe(true));

test.each([
  'run: x\nredy: {}',
  'run: x\ntask: y',
  'run: x\ntimeout: 1',
  'run: x\nport: some',
  'run: x\nready: { tcp: 1, log: a }',
  'ordered: [{ run: x }]',
  'ordered: [{ name: a, run: x, x-b: 1 }]',
])('an editor flags %j', (text) => expect(accepts(text)).toBe(false));
