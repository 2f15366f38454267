import { Box, Text } from 'ink';
import { createElement, type ReactElement } from 'react';
import { displayWidth, fitToWidth } from '../output/display-width.ts';
import { labelColour } from '../output/text.ts';
import { type LogLine, spansOf, textOf } from './log-store.ts';
import { highlight, type Span } from './styled-text.ts';
import type { Position } from './view-state.ts';
import { wrap } from './wrap.ts';

const WIDEST_LABEL = 20;
const SEPARATOR = ' │ ';

/** How lines are laid out in the log pane. */
export interface LogLayout {
  readonly labelWidth: number;
  rowsOf(line: LogLine): Span[][];
}

/** The layout for lines of the members in `names`, with the first match of `search` in each highlighted. */
export function logLayout(names: readonly string[], columns: number, search: string): LogLayout {
  const labelWidth = Math.min(Math.max(...names.map(displayWidth), 1), WIDEST_LABEL, Math.max(columns >> 2, 2));
  return {
    labelWidth,
    rowsOf(line) {
      const at = search ? textOf(line).toLowerCase().indexOf(search.toLowerCase()) : -1;
      const spans = at < 0 ? spansOf(line) : highlight(spansOf(line), at, at + search.length);
      return wrap(spans, columns - labelWidth - SEPARATOR.length - 1);
    },
  };
}

interface LogProps {
  readonly position: Position;
  readonly layout: LogLayout;
  readonly height: number;
  /** The members that may appear, in the order that gives them their colours. */
  readonly names: readonly string[];
}

/** The `height` rows that end at `position`. A line's label is on its first row that is on the screen. */
export function LogPane({ position: { lines, below, rowsBelow }, layout, height, names }: LogProps): ReactElement {
  const shown: ReactElement[] = [];
  const last = lines.length - 1 - below;
  for (let index = last; index >= 0 && shown.length < height; index--) {
    const line = lines[index] as LogLine;
    const rows = layout.rowsOf(line);
    const visible = rows
      .slice(0, Math.max(rows.length - (index === last ? rowsBelow : 0), 1))
      .slice(shown.length - height);
    const colour = labelColour(names.indexOf(line.name));
    shown.unshift(
      ...visible.map((spans, row) =>
        createElement(
          Text,
          { key: `${line.serial} ${row}`, wrap: 'truncate' },
          <Text color={colour}>{fitToWidth(row === 0 ? line.name : '', layout.labelWidth) + SEPARATOR}</Text>,
          ...spans.map(({ text, style }) => createElement(Text, style, text)),
        ),
      ),
    );
  }
  return (
    <Box flexDirection="column" height={height}>
      {shown}
    </Box>
  );
}
