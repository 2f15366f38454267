import { jsonSchema } from '../../../src/manifest/schema/json-schema.ts';
import { KINDS, nodeShapes, rootShape } from '../../../src/manifest/schema/node.ts';
import { DURATION, SIZE } from '../../../src/util/units.ts';
import { asMarkdown, code, table } from './table.ts';

/** The forms that a value may take, without the `${…}` that any value may be. */
const formsOf = (schema) =>
  schema.anyOf ? schema.anyOf.flatMap(formsOf) : schema.pattern === '\\$\\{' ? [] : [schema];

/** The keys at and below `schema`, as pairs of a path and its schema. A name that the user chooses is `NAME`. */
function keysIn(schema, path) {
  return formsOf(schema).flatMap(({ properties = {}, additionalProperties, items }) => [
    ...Object.entries(properties).flatMap(([key, inner]) => [
      [[...path, key].join('.'), inner],
      ...keysIn(inner, [...path, key]),
    ]),
    ...(additionalProperties ? keysIn(additionalProperties, [...path, 'NAME']) : []),
    ...(items ? keysIn(items, path) : []),
  ]);
}

/** Every key of a manifest, by a path such as `restart.delay`. */
export const KEYS = new Map(keysIn(jsonSchema().definitions.node, []));

const TYPE_WORDS = { boolean: 'boolean', integer: 'number', number: 'number', string: 'text', object: 'mapping' };

function typeOf(schema) {
  const forms = formsOf(schema);
  const unit = forms.map(({ pattern }) => ({ [DURATION.source]: 'duration', [SIZE.source]: 'size' })[pattern]);
  const words = forms.flatMap((form) => {
    if (form.enum || form.const) return (form.enum ?? [form.const]).map(code);
    if (form.type === 'array') return 'list';
    // Only signals come with examples.
    if (form.examples) return 'signal';
    // YAML would give text that looks like a number another type, so text lists several.
    const type = Array.isArray(form.type) ? 'string' : form.type;
    return (type !== 'object' && unit.find(Boolean)) || TYPE_WORDS[type];
  });
  return [...new Set(words)].join(', ');
}

function rowOf(path) {
  const schema = KEYS.get(path);
  const [, meaning, fallback = ''] = /^(.*?)(?: Default: (.*)\.)?$/.exec(schema.description);
  return [code(path), typeOf(schema), asMarkdown(meaning), asMarkdown(fallback)];
}

/** The paths that `patterns` name. `restart.*` stands for all that is below `restart`. */
export function pathsOf(patterns) {
  return patterns.flatMap((pattern) => {
    const paths = [...KEYS.keys()].filter((path) =>
      pattern.endsWith('.*') ? path.startsWith(pattern.slice(0, -1)) : path === pattern,
    );
    if (paths.length === 0) throw new Error(`there is no key ${pattern}`);
    return paths;
  });
}

export function keyTable(patterns) {
  const rows = pathsOf(patterns).map(rowOf);
  const columns = rows.some((row) => row[3]) ? 4 : 3;
  const [heading, ...body] = [['key', 'value', 'meaning', 'default'], ...rows].map((row) => row.slice(0, columns));
  return table(heading, body);
}

const PLACES = { [KINDS]: 'any node', 'run,task': 'a command', 'ordered,parallel,dynamic': 'a group' };

/** The top-level keys, grouped by the nodes that take them. `anchorOf` gives the section that describes a key. */
export function keyIndex(anchorOf) {
  const places = new Map();
  for (const key of [...KEYS.keys()].filter((path) => !path.includes('.') && !KINDS.includes(path))) {
    const kinds = KINDS.filter((kind) => key in nodeShapes[kind]);
    const place = key in rootShape ? 'the root' : (PLACES[kinds] ?? kinds.map(code).join(' and '));
    places.set(place, [...(places.get(place) ?? []), key]);
  }
  const links = (keys) => keys.sort().map((key) => `[${code(key)}](#${anchorOf(key)})`);
  const lines = [...places].map(([place, keys]) => `- **On ${place}:** ${links(keys).join(', ')}`);
  return lines.join('\n');
}
