import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseDocument, stringify } from 'yaml';
import { parseSyntax } from '../../../../src/manifest/source/yaml/syntax-tree.ts';

const inBatches = (text, tokensPerBatch) => parseSyntax(text, { deepest: 100, tokensPerBatch });

function plain(node) {
  if (!node) return '';
  if (node.list) return node.list.map(plain);
  if (!node.mapping) return node.text;
  const parts = node.mapping.map(plain);
  return Object.fromEntries(parts.flatMap((key, index) => (index % 2 === 0 ? [[key, parts[index + 1]]] : [])));
}

const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom('', 'a', 'two words', 'a: b', 'one\n\n\n# two\n', 'x'.repeat(1100)),
    fc.array(tie('value'), { maxLength: 5 }),
    fc.dictionary(fc.stringMatching(/^[a-z]{1,3}$/), tie('value'), { maxKeys: 5, noNullPrototype: true }),
  ),
}));
const documents = fc
  .tuple(value, fc.constantFrom({}, { indentSeq: false }, { collectionStyle: 'flow' }))
  .map(([data, style]) => ({ data, text: stringify(data, style) }));
const batchSizes = fc.integer({ min: 1, max: 9 });
const RUNS = { seed: 11, numRuns: 200 };

test('the size of the batches changes no value and no place', () => {
  const property = fc.property(documents, batchSizes, ({ data, text }, size) => {
    const tree = inBatches(text, size);
    expect(tree).toEqual({ root: inBatches(text, 1e9).root, faults: [] });
    expect(plain(tree.root)).toEqual(data);
  });
  fc.assert(property, RUNS);
});

test('an edited document is valid in batches only if it is valid whole, and then means the same', () => {
  const edits = fc.constantFrom(
    ',',
    ':',
    ': ',
    '- ',
    '? ',
    ']',
    '{',
    ' ',
    '\n',
    '\n\n  # c\n\n#\n',
    ' # c\n',
    '&a ',
    '"',
    '\t',
  );
  const property = fc.property(documents, batchSizes, edits, fc.nat(), ({ text }, size, edit, position) => {
    const at = position % text.length;
    const edited = text.slice(0, at) + edit + text.slice(at);
    const tree = inBatches(edited, size);
    const { errors } = parseDocument(edited, { schema: 'failsafe', uniqueKeys: false });
    expect(tree.faults.length > 0).toBe(errors.length > 0);
    if (errors.length === 0) expect(tree.root).toEqual(inBatches(edited, 1e9).root);
  });
  fc.assert(property, RUNS);
});
