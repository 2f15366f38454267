import { displayWidth, padToWidth } from './display-width.ts';

export interface Branch {
  readonly name: string;
  /** The columns after the name. */
  readonly cells: readonly string[];
  readonly members?: readonly Branch[] | undefined;
}

/** The rows of a tree, each with its name drawn under its parent's. */
export function treeRows(branch: Branch, lead = '', indent = ''): string[][] {
  const members = branch.members ?? [];
  return [
    [lead + branch.name, ...branch.cells],
    ...members.flatMap((member, index) =>
      index === members.length - 1
        ? treeRows(member, `${indent}└─ `, `${indent}   `)
        : treeRows(member, `${indent}├─ `, `${indent}│  `),
    ),
  ];
}

/** Lines with the cells in aligned columns. */
export function formatTable(rows: readonly (readonly string[])[]): string {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, displayWidth(cell));
  }
  const line = (row: readonly string[]): string =>
    row.map((cell, column) => padToWidth(cell, widths[column] ?? 0)).join('  ');
  return rows.map((row) => `${line(row).trimEnd()}\n`).join('');
}
