import { Box, Text } from 'ink';
import type { ReactElement } from 'react';
import { displayWidth, fitToWidth as fit } from '../output/display-width.ts';
import { formatState } from '../output/status-table.ts';
import { formatDuration, formatSize } from '../util/units.ts';
import type { Row } from './model.ts';

const STATE_COLOURS: Record<string, string> = {
  ready: 'green',
  finished: 'gray',
  stopped: 'gray',
  pending: 'gray',
  scheduled: 'gray',
  failed: 'red',
};
const STATE_WIDTH = 13;
const FIGURES = [
  ['PID', 8],
  ['PORT', 6],
  ['UPTIME', 8],
  ['RESTARTS', 9],
  ['MEMORY', 9],
  ['CPU', 6],
] as const;
const FIXED_WIDTH = FIGURES.reduce((sum, [, width]) => sum + width, STATE_WIDTH + 2);

const figures = (cells: readonly string[]): string =>
  FIGURES.map(([, width], index) => (cells[index] ?? '').padStart(width)).join('');

interface TreeProps {
  readonly rows: readonly Row[];
  readonly selected: number;
  readonly height: number;
  readonly columns: number;
}

/** The header, and the `height` rows around the selected one. */
export function TreePane({ rows, selected, height, columns }: TreeProps): ReactElement {
  const longest = rows.reduce((width, { label }) => Math.max(width, displayWidth(label)), 4);
  const width = Math.max(Math.min(longest + 2, columns - FIXED_WIDTH), 8);
  const first = Math.max(Math.min(selected - (height >> 1), rows.length - height), 0);
  return (
    <Box flexDirection="column">
      <Text dimColor wrap="truncate">
        {` ${fit('NAME', width)} ${fit('STATE', STATE_WIDTH)}${figures(FIGURES.map(([title]) => title))}`}
      </Text>
      {rows.slice(first, first + height).map(({ label, member, cpu }, index) => (
        <Text key={member?.name ?? ''} inverse={first + index === selected} wrap="truncate">
          {`${first + index === selected ? '>' : ' '}${fit(label, width)} `}
          <Text color={member && (STATE_COLOURS[member.state] ?? 'yellow')}>
            {fit(member ? formatState(member) : '', STATE_WIDTH)}
          </Text>
          {figures([
            String(member?.pid ?? ''),
            String(member?.port ?? Object.values(member?.ports ?? {})[0] ?? ''),
            member?.uptimeMs ? formatDuration(member.uptimeMs) : '',
            String(member?.restarts || ''),
            member?.memoryBytes ? formatSize(member.memoryBytes) : '',
            cpu === undefined ? '' : `${Math.round(cpu * 100)}%`,
          ])}
        </Text>
      ))}
    </Box>
  );
}
