/** A Markdown table with aligned columns. */
export function table(heading, rows) {
  const cells = [heading, ...rows].map((row) => row.map((cell) => cell.replaceAll('|', '\\|')));
  const widths = heading.map((_, column) => Math.max(...cells.map((row) => row[column].length)));
  const [first, ...rest] = cells.map((row) => row.map((cell, column) => cell.padEnd(widths[column])));
  return [first, widths.map((width) => '-'.repeat(width)), ...rest].map((row) => `| ${row.join(' | ')} |`).join('\n');
}

export const code = (text) => `\`${text}\``;

/** Descriptions are plain text. This marks their flags and `<NAME>`s as code, since Markdown would hide the latter. */
export const asMarkdown = (text) =>
  text.replace(/`[^`]*`|(?<!\w)--[\w-]*|<\w+>\w*/g, (found) => (found.startsWith('`') ? found : code(found)));
