import { Box, Text, useApp, useInput, useStdout } from 'ink';
import { type ReactElement, useEffect, useMemo, useReducer, useRef } from 'react';
import { displayWidth, fitToWidth } from '../output/display-width.ts';
import { printable } from '../output/text.ts';
import { LogPane, logLayout } from './log-pane.tsx';
import type { Model } from './model.ts';
import { TreePane } from './tree-pane.tsx';
import { press, type Screen, type View } from './view-state.ts';

export interface DashboardProps {
  readonly model: Model;
  /** Whether leaving the dashboard stops the tree. */
  readonly ownsTree: boolean;
  /** Kept by the caller, so that it outlasts an attachment. */
  readonly view: { current: View };
  /** Called just before the dashboard exits in order to attach to a member. */
  readonly onAttach: (name: string) => void;
}

const FRAME_MS = 100;
/** The title, the tree's header, the rule above the logs and the help. */
const CHROME_LINES = 4;

export function Dashboard({ model, ownsTree, view, onAttach }: DashboardProps): ReactElement {
  const { exit } = useApp();
  const { stdout } = useStdout();
  const redraw = useRedraws(model);

  const { selected, search, typing, paused } = view.current;
  const { rows, ready, notice } = model;
  const [columns, height] = [stdout.columns || 80, Math.max(stdout.rows || 24, CHROME_LINES + 3)];
  const treeHeight = Math.min(rows.length, Math.max(Math.floor((height - CHROME_LINES) / 2), 1));
  const logHeight = height - CHROME_LINES - treeHeight;
  const names = rows.map(({ member }) => member?.name);
  const version = paused ? 0 : model.logs.version;
  const isShown = (name: string): boolean => !selected || model.isWithin(name, selected);
  const live = useMemo(() => model.logs.select(isShown, search), [model, selected, search, version]);
  const position = paused ?? { lines: live, below: 0, rowsBelow: 0 };
  const layout = logLayout(model.logs.names.filter(isShown), columns, search);

  // Ink installs the new key handler some time after it has drawn a frame. The ref lets the old handler act on what is
  // on the screen now.
  const drawn: Screen = { names, lines: live, logHeight, heightOf: (line) => layout.rowsOf(line).length };
  const screen = useRef(drawn);
  screen.current = drawn;

  useInput((input, key) => {
    // Keys that come faster than they are read arrive as one string.
    for (const one of input.length > 1 ? input : [input]) {
      const result = press(view.current, one, key, screen.current);
      const target = view.current.selected;
      if (result === 'quit') exit();
      else if (typeof result === 'object') view.current = result;
      else if (!target) model.notice = 'choose a member first, with ↑ and ↓';
      else if (result !== 'attach') void model.control(result, target);
      else {
        onAttach(target);
        return exit();
      }
    }
    redraw();
  });

  const about = [
    `logs: ${selected ?? 'all'}`,
    ...(search || typing ? [`search: ${search}${typing ? '█' : ''} (${position.lines.length} found)`] : []),
    ...(paused ? [`paused, ${paused.below} lines below; End follows`] : []),
  ];
  const rule = `─ ${about.join(' ─ ')} `;
  const help = `↑↓ choose  r restart  s stop  Enter attach  ${search ? 'Esc clear' : '/ search'}  PgUp PgDn  q ${ownsTree ? 'stop, quit' : 'quit'}`;
  return (
    <Box flexDirection="column" width={columns} height={height}>
      <Text wrap="truncate">
        <Text bold> jann </Text>
        <Text color={ready ? 'green' : 'yellow'}>{ready ? 'ready' : 'not ready'}</Text>
        {notice && `  ${printable(notice)}`}
      </Text>
      <TreePane rows={rows} selected={Math.max(names.indexOf(selected), 0)} height={treeHeight} columns={columns} />
      <Text dimColor>{fitToWidth(rule + '─'.repeat(Math.max(columns - displayWidth(rule), 0)), columns)}</Text>
      <LogPane
        position={position}
        layout={layout}
        height={logHeight}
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
