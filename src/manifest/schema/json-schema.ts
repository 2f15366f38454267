import * as z from 'zod/mini';
import { KINDS, nodeSchemas, rootShape } from './node.ts';
import { type EditorSchema, editorSchemas } from './parts.ts';

/** The manifest's schema for editors. It is kept in schemas/jann.schema.json by `npm run schema`. */
export function jsonSchema(): EditorSchema {
  const nodes = KINDS.map((kind) => {
    const { $schema: _, ...schema } = z.toJSONSchema(z.object({ ...nodeSchemas[kind].shape, ...rootShape }), {
      target: 'draft-7',
      io: 'input',
      override: ({ zodSchema, jsonSchema: target }) => Object.assign(target, editorSchemas.get(zodSchema)),
    });
    return schema;
  });
  // One mapping with a rule for each kind, so that an editor can offer keys before the user has typed the kind.
  const properties = Object.assign({}, ...nodes.map((node) => node.properties));
  const keysOfKind = nodes.map((node, index) => ({
    required: [KINDS[index]],
    propertyNames: { anyOf: [{ enum: Object.keys(node.properties ?? {}) }, { pattern: '^x-' }] },
  }));
  const parallelKeys = Object.keys({ ...nodeSchemas.parallel.shape, ...rootShape }).filter((key) => key !== 'parallel');
  const onlyIncludes = {
    required: ['include'],
    propertyNames: { anyOf: [{ enum: parallelKeys }, { pattern: '^x-' }] },
  };
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'jann manifest',
    allOf: [{ $ref: '#/definitions/node' }],
    definitions: {
      node: {
        type: 'object',
        properties,
        patternProperties: { '^x-': { description: 'Room for YAML anchors.' } },
        additionalProperties: false,
        oneOf: [...keysOfKind, onlyIncludes],
      },
      member: {
        type: 'object',
        allOf: [{ $ref: '#/definitions/node' }],
        required: ['name'],
        propertyNames: { not: { anyOf: [{ pattern: '^x-' }, { enum: Object.keys(rootShape) }] } },
      },
    },
  };
}
