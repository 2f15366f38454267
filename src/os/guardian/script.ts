import { SWEEP_SCRIPT } from './sweep-script.ts';

/**
 * The guardian: a shell that outlives us, and kills what we started once its stdin reaches EOF. It is a shell
 * because a second Node would take 40 MiB. It reads lines of these forms, whose arguments are all numbers:
 *
 *   watch SLOT TARGET MARK LEASE...    a child: its pid or minus its group ("." until known), and the leases it is under
 *   forget SLOT
 *   deadlines SECONDS LEASE ...        replaces the timer: sleep, kill what is under that lease, and so on
 *
 * The script's own arguments are: our pid, `GUARDIAN_TAG`, the digits that all our marks begin with, the files under
 * /proc/PID that show marks (empty to use ps), and then each label that may stand before a mark. With no label
 * there is no process table to read, and only the targets are killed.
 */
export const GUARDIAN_SCRIPT: string = `
jann=$1 ours=$3 files=$4 slots=0 sweep=0 timer=
shift 4
labels=
for label; do labels="$labels$label:"; done
${SWEEP_SCRIPT}
sweep_marks() {
  set --
  for mark in $marks; do
    rest=$labels
    while [ -n "$rest" ]; do
      set -- "$@" "\${rest%%:*}$mark"
      rest=\${rest#*:}
    done
  done
  sweep "$@"
}

# Kills the children under lease $1, or all of them, with their descendants.
kill_children() {
  slot=0 marks= leaders= suspended= sweep=$((sweep + 1))
  [ -n "$1" ] || marks=$ours
  while [ "$slot" -lt "$slots" ]; do
    eval "child=\\$child_$slot"
    slot=$((slot + 1)) target=\${child%% *} rest=\${child#* }
    leader=\${target#-}
    case $leader in '' | . | 0 | 1 | "$jann") leader= ;; *) : $((watched_$leader = sweep)) ;; esac
    if [ -n "$1" ]; then
      case "$rest " in *" $1 "*) marks="$marks \${rest%% *}" ;; *) continue ;; esac
    fi
    [ -n "$leader" ] || continue
    kill -s STOP -- "$target"
    : $((doomed_$leader = sweep))
    suspended="$suspended $target" leaders="$leaders $leader"
  done
  # A shell exits when it cannot fork.
  trap 'tools=; sweep_marks' EXIT
  sweep_marks
  trap - EXIT
}

count_down() {
  ended=$! cancelled=
  while [ $# -gt 0 ]; do
    trap '[ "$!" = "$ended" ] || kill -s KILL "$!"; wait; exit' TERM
    [ -z "$cancelled" ] || exit
    sleep "$1" &
    wait "$!" || exit
    ended=$!
    # Ending halfway would leave processes suspended.
    trap 'cancelled=yes' TERM
    kill_children "$2"
    shift 2
  done
}

while read -r verb words; do
  slot=\${words%% *}
  case $verb in
    watch) eval "child_$slot='\${words#* }'"; [ "$slot" -lt "$slots" ] || slots=$((slot + 1)) ;;
    forget) unset "child_$slot" ;;
    deadlines)
      # The last step keeps the timer alive, so that its pid is not reused before it is killed here.
      [ -z "$timer" ] || kill "$timer"
      timer=
      [ -z "$words" ] || { count_down $words 99999999 none & timer=$!; } ;;
  esac
done

# A timer that is killing has to finish: what it has killed may have been the only link to what it has suspended.
[ -z "$timer" ] || kill "$timer"
kill_children ''
wait
kill -s KILL -- "-$$"
`;
