import { Box, Text, useApp, useInput, useStdout } from 'ink';
import { type ReactElement, useEffect, useMemo, useReducer, useRef } from 'react';
import { printable } from '../output/text.ts';
import type { Model } from './model.ts';
import { LogPane, TreePane } from './panes.tsx';
import { FIRST_VIEW, press, type Screen, type View } from './view-state.ts';

export interface DashboardProps {
  readonly model: Model;
  /** Whether leaving the dashboard stops the tree. */
  readonly ownsTree: boolean;
}

const FRAME_MS = 100;
/** The title, the tree's header, the rule above the logs and the help. */
const CHROME_LINES = 4;

export function Dashboard({ model, ownsTree }: DashboardProps): ReactElement {
  const { exit } = useApp();
  const { stdout } = useStdout();
  const view = useRef<View>(FIRST_VIEW);
  const redraw = useRedraws(model);

  const { selected, search, typing, paused } = view.current;
  const { rows, ready, notice } = model;
  const [columns, height] = [stdout.columns || 80, Math.max(stdout.rows || 24, CHROME_LINES + 3)];
  const treeHeight = Math.min(rows.length, Math.max(Math.floor((height - CHROME_LINES) / 2), 1));
  const logHeight = height - CHROME_LINES - treeHeight;
  const names = rows.map(({ member }) => member?.name);
  const version = paused ? 0 : model.logs.version;
  const live = useMemo(
    () => model.logs.select((name) => !selected || model.isWithin(name, selected), search),
    [model, selected, search, version],
  );
  const lines = paused?.lines ?? live;
  const end = lines.length - (paused?.below ?? 0);

  // Ink installs the new key handler some time after it has drawn a frame. The ref lets the old handler act on what is
  // on the screen now.
  const screen = useRef<Screen>({ names, lines: live, logHeight });
  screen.current = { names, lines: live, logHeight };

  useInput((input, key) => {
    // Keys that come faster than they are read arrive as one string.
    for (const one of input.length > 1 ? input : [input]) {
      const result = press(view.current, one, key, screen.current);
      const target = view.current.selected;
      if (result === 'quit') exit();
      else if (typeof result === 'object') view.current = result;
      else if (target) void model.control(result, target);
      else model.notice = 'choose a member first, with ↑ and ↓';
    }
    redraw();
  });

  const about = [
    `logs: ${selected ?? 'all'}`,
    ...(search || typing ? [`search: ${search}${typing ? '█' : ''} (${lines.length} found)`] : []),
    ...(paused ? [`paused, ${paused.below} lines below; End follows`] : []),
  ];
  const help = `↑↓ choose  r restart  s stop  ${search ? 'Esc clear' : '/ search'}  PgUp PgDn scroll  q ${ownsTree ? 'stop all, quit' : 'quit'}`;
  return (
    <Box flexDirection="column" width={columns} height={height}>
      <Text wrap="truncate">
        <Text bold> jann </Text>
        <Text color={ready ? 'green' : 'yellow'}>{ready ? 'ready' : 'not ready'}</Text>
        {notice && `  ${printable(notice)}`}
      </Text>
      <TreePane rows={rows} selected={Math.max(names.indexOf(selected), 0)} height={treeHeight} columns={columns} />
      <Text dimColor>{`─ ${about.join(' ─ ')} `.padEnd(columns, '─').slice(0, columns)}</Text>
      <LogPane
        lines={lines.slice(Math.max(end - logHeight, 0), end)}
        height={logHeight}
        columns={columns}
        search={search}
        names={rows.flatMap(({ member }) => (member?.kind === 'run' || member?.kind === 'task' ? member.name : []))}
      />
      <Text dimColor wrap="truncate">
        {` ${typing ? 'type to search  Enter keep  Esc clear' : help}`}
      </Text>
    </Box>
  );
}

/** Redraws at most once a frame, and only if the model has changed. Returns a function that redraws at once. */
function useRedraws(model: Model): () => void {
  const [, redraw] = useReducer((count: number) => count + 1, 0);
  const { stdout } = useStdout();
  useEffect(() => {
    let drawn: unknown[] = [];
    const timer = setInterval(() => {
      const now = [model.logs.version, model.rows, model.notice];
      if (now.some((part, index) => part !== drawn[index])) redraw();
      drawn = now;
    }, FRAME_MS);
    stdout.on('resize', redraw);
    return () => {
      clearInterval(timer);
      stdout.off('resize', redraw);
    };
  }, [model, stdout]);
  return redraw;
}
