/**
 * The guardian: a shell that outlives us, and kills what we started once its stdin reaches EOF. It is a shell
 * because a second Node would take 40 MiB. It reads lines of these forms, whose arguments are all numbers:
 *
 *   watch SLOT TARGET MARK LEASE...    a child: its pid or minus its group ("." until known), and the leases it is under
 *   forget SLOT
 *   deadlines SECONDS LEASE ...        replaces the timer: sleep, kill what is under that lease, and so on
 *
 * The script's own arguments are: the file under /proc/PID that shows marks (empty if there is none), the label
 * before a mark in that file, and that label followed by the digits that all our marks begin with.
 */
export const GUARDIAN_SCRIPT = `
file=$1 label=$2 ours=$3 slots=0 timer=

# Prints the /proc paths in which any of the arguments shows.
marked() {
  if command -v grep >/dev/null; then
    printf '%s\\n' "$@" | grep -lsF -f - /proc/[0-9]*/"$file"
    return
  fi
  for path in /proc/[0-9]*/"$file"; do
    while IFS= read -r line || [ -n "$line" ]; do
      for text; do case $line in *"$text"*) echo "$path"; break 2 ;; esac; done
    done <"$path"
  done
}

# Scans until it finds no new process, since one may fork just before it is killed.
kill_marked() {
  killed=' ' found=$file
  while [ -n "$found" ] && [ $# -gt 0 ]; do
    found=
    for path in $(marked "$@"); do
      pid=\${path#/proc/} pid=\${pid%/*}
      case $killed in *" $pid "*) continue ;; esac
      kill -s KILL "$pid"
      killed="$killed$pid " found=yes
    done
  done
}

# Kills the children under lease $1, or all of them, and then whatever carries their marks.
kill_children() {
  lease=$1 slot=0
  if [ -z "$lease" ]; then set -- "$ours"; else set --; fi
  while [ "$slot" -lt "$slots" ]; do
    eval "child=\\$child_$slot"
    slot=$((slot + 1)) target=\${child%% *} rest=\${child#* }
    if [ -n "$lease" ]; then
      case "$rest " in *" $lease "*) set -- "$@" "$label\${rest%% *}" ;; *) continue ;; esac
    fi
    case $target in '' | .) ;; *) kill -s KILL -- "$target" ;; esac
  done
  kill_marked "$@"
}

count_down() {
  ended=$!
  trap '[ "$!" = "$ended" ] || kill -s KILL "$!"; wait; exit' TERM
  while [ $# -gt 0 ]; do
    sleep "$1" &
    wait "$!" || exit
    ended=$!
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
      [ -z "$timer" ] || kill "$timer"
      timer=
      [ -z "$words" ] || { count_down $words & timer=$!; } ;;
  esac
done

kill_children ''
kill -s KILL -- "-$$"
`;
