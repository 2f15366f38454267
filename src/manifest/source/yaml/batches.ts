import { type CST, Parser } from 'yaml';

/*
 * The `yaml` package keeps about a kilobyte for each value until a document is complete. So the finished items of a
 * collection that is still open are taken out of it now and then, and composed as a document of their own. A placeholder
 * stands in for them, because the checks on an item depend on the one before it.
 */

export type Collection = CST.BlockMap | CST.BlockSequence | CST.FlowCollection;

/** The tokens of a document that holds all items of `collection` but the last, which may be unfinished. */
export function finishedItems(collection: Collection, offset: number): Iterable<CST.Token> {
  const batch = { ...collection, items: collection.items.slice(0, -1) } as Collection;
  if (batch.type === 'flow-collection') {
    const token = tokenMaker(batch, collection.items.at(-1)?.start[0]?.offset ?? offset);
    batch.items.push({ start: [token('comma', ',', 1)] });
    batch.end = [batch.start.source === '[' ? token('flow-seq-end', ']', 1) : token('flow-map-end', '}', 1)];
  }
  // The parser puts the finishing touches to a collection as it closes it.
  const parser = new Parser();
  parser.stack = [{ type: 'document', offset: collection.offset, start: [] }, batch];
  return parser.end();
}

/** Replaces those items with one placeholder, which ends at `end`. */
export function replaceFinishedItems(collection: Collection, end: number): void {
  const token = tokenMaker(collection, end);
  const key: CST.FlowScalar = { type: 'scalar', source: 'x', offset: end - 2, indent: collection.indent };
  const count = collection.items.length - 1;
  if (collection.type === 'flow-collection') collection.items.splice(0, count, { start: [], key, sep: [] });
  else if (collection.type === 'block-seq')
    collection.items.splice(0, count, { start: [token('seq-item-ind', '-', 1)] });
  else
    collection.items.splice(0, count, {
      start: [token('newline', '\n', 3)],
      key,
      sep: [token('map-value-ind', ':', 1)],
    });
}

/** Makes tokens that begin `back` characters before `end`. */
function tokenMaker({ indent }: Collection, end: number) {
  return (type: CST.SourceToken['type'], source: string, back: number): CST.SourceToken => ({
    type,
    source,
    indent,
    offset: end - back,
  });
}
