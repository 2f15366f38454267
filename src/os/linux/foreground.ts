import { constants } from 'node:os';
import { native } from '../native.ts';
import { kill } from '../tree/kill.ts';

const SIG_IGN = 1;

const ownGroup = native('int getpgrp()');
const foregroundGroup = native('int tcgetpgrp(int fd)');
const setForegroundGroup = native('int tcsetpgrp(int fd, int group)');
const setDisposition = native('uintptr_t signal(int signal, uintptr_t handler)');
/** Only in glibc, from 2.35 on. */
const addSetForeground = native('int posix_spawn_file_actions_addtcsetpgrp_np(void *actions, int fd)');

/** Puts a child's new process group in the foreground of our terminal, as a shell does for a job. */
export interface TerminalLoan {
  /** Call it with the child's pid as soon as it has been spawned. */
  handOver(pid: number): void;
  /** Call it once the child has exited, or could not be spawned. */
  takeBack(): void;
}

/** Prepares the `posix_spawn` that will use `actions`. Returns nothing unless we are in a terminal's foreground. */
export function lendTerminal(actions: Buffer): TerminalLoan | undefined {
  const group = ownGroup()?.();
  const fd = [0, 1, 2].find((candidate) => foregroundGroup()?.(candidate) === group);
  if (group === undefined || fd === undefined) return undefined;
  // From the background we have to be able to write to the terminal, and to take it back.
  setDisposition()?.(constants.signals.SIGTTOU, SIG_IGN);
  const childTakesIt = addSetForeground()?.(actions, fd) === 0;
  return {
    handOver(pid) {
      if (childTakesIt) return;
      setForegroundGroup()?.(fd, pid);
      // If it has used the terminal already, it has been suspended for that.
      kill(-pid, 'SIGCONT');
    },
    takeBack: () => void setForegroundGroup()?.(fd, group),
  };
}
