/** In the command line of every guardian. One that finds another below a nested jann leaves it to do its own work. */
export const GUARDIAN_TAG = '--spare-guardian';

/**
 * The part of the guardian's script that finds and kills descendants. `sweep TEXT...` kills every process that shows
 * one of the texts, or whose pid, parent, group or session is doomed, and dooms each that it finds.
 * It suspends them all before it kills any, because a child whose parent has died can no longer be traced to it.
 *
 * A scan of every process can take longer than a lease has left. So it first follows Linux's lists of children, from
 * the `$leaders` and from the orphans that jann has adopted. That starts no program, and reads no unrelated process.
 *
 * Sets are variables, since searching a list would take quadratic time: `doomed_PID`, `seen_PID`, `spared_PID` and
 * `watched_PID` hold the number of the `$sweep` in which the id was added.
 *
 * With /proc it needs no other program and no fork, so it also works at the process limit. grep and sed make it faster.
 */
export const SWEEP_SCRIPT: string = `
tools=
[ -n "$labels" ] && command -v grep >/dev/null && command -v sed >/dev/null && tools=yes

# Succeeds if the file $1 has any of the texts $2... After a read error, bash leaves $line as it was.
file_shows() {
  file=$1
  shift
  while line=; IFS= read -r line || [ -n "$line" ]; do
    for text; do case $line in *"$text"*) return 0 ;; esac; done
  done <"$file"
  return 1
}

# Sets $pids to the processes that show any of the texts in their $files under /proc, or else in ps.
# The texts are also plain as patterns, which matters because BusyBox's grep -F stops at the first NUL of an environment.
find_showing() {
  pids=
  [ $# -gt 0 ] || return 0
  if [ -z "$files" ]; then
    [ -n "$tools" ] || return 0
    listing=$(ps axeww -o pid= -o command=)
    pids=$(printf '%s\\n' "$listing" | grep -F -e "$(printf '%s\\n' "$@")" | sed 's/^ *//; s/ .*//')
    return
  fi
  for name in $files; do
    if [ -n "$tools" ]; then
      pids="$pids $(printf '%s\\n' "$@" | grep -ls -f - /proc/[0-9]*/"$name" | sed 's/[^0-9]//g')"
      continue
    fi
    for path in /proc/[0-9]*; do
      ! file_shows "$path/$name" "$@" || pids="$pids \${path#/proc/}"
    done
  done
}

# Sets $rows to a word PID:PARENT:GROUP:SESSION for each process. Apple's ps does not show sessions.
list_processes() {
  rows= number='\\([0-9][0-9]*\\)'
  if [ -z "$files" ]; then
    [ -z "$tools" ] || rows=$(ps -A -o pid= -o ppid= -o pgid= | sed 's/^ *//; s/ *$//; s/  */:/g')
  elif [ -n "$tools" ]; then
    rows=$(grep -s '' /proc/[0-9]*/stat /dev/null |
      sed -n "s|^/proc/$number/stat:.*) . $number $number $number [^)]*\\$|\\1:\\2:\\3:\\4|p")
  else
    for path in /proc/[0-9]*; do
      last=
      while IFS= read -r line; do last=$line; done <"$path/stat"
      set -- \${last##*') '}
      [ $# -lt 4 ] || rows="$rows \${path#/proc/}:$2:$3:$4"
    done
  fi
}

# The name is looked at first, since a shell reads a long command line slowly.
is_guardian() {
  [ $((spared_$1)) = "$sweep" ] && return
  [ -n "$files" ] && read -r program <"/proc/$1/comm" && [ "$program" = sh ] &&
    file_shows "/proc/$1/cmdline" ${GUARDIAN_TAG}
}

# Fails if it leaves the process alone, or has it already. jann itself bears a child's mark while it starts that child.
suspend_process() {
  case $1 in *[!0-9]* | 0 | 1 | "$jann" | $$) return 1 ;; esac
  [ $((seen_$1)) != "$sweep" ] || return 1
  kill -s STOP "$1"
  : $((seen_$1 = sweep)) $((doomed_$1 = sweep))
  suspended="$suspended $1" found=yes grown=yes
}

suspend_relative() {
  [ $((seen_$1)) != "$sweep" ] && ! is_guardian "$1" && suspend_process "$1"
}

suspend_below() {
  while [ $# -gt 0 ]; do
    generation=
    for parent; do
      for path in /proc/"$parent"/task/*/children; do
        children=
        read -r children <"$path"
        for pid in $children; do suspend_relative "$pid" && generation="$generation $pid"; done
      done
    done
    set -- $generation
  done
}

suspend_adopted() {
  children=
  read -r children <"/proc/$jann/task/$jann/children"
  for orphan in $children; do
    [ $((watched_$orphan)) = "$sweep" ] && continue
    file_shows "/proc/$orphan/\${files%% *}" "$@" && suspend_process "$orphan" && suspend_below "$orphan"
  done
}

suspend_relatives() {
  list_processes
  if [ -z "$files" ]; then
    find_showing ${GUARDIAN_TAG}
    for pid in $pids; do : $((spared_$pid = sweep)); done
  fi
  grown=yes
  while [ -n "$grown" ]; do
    grown=
    for row in $rows; do
      pid=\${row%%:*} row=\${row#*:}
      parent=\${row%%:*} row=\${row#*:}
      for id in "$pid" "$parent" "\${row%:*}" "\${row#*:}"; do
        [ $((doomed_$id)) = "$sweep" ] || continue
        suspend_relative "$pid"
        break
      done
    done
  done
}

kill_suspended() {
  for victim in $suspended; do kill -s KILL -- "$victim"; done
  suspended=
}

# The rounds are limited, because a process that we may not signal can fork for ever.
sweep() {
  if [ -n "$files" ]; then
    suspend_below $leaders
    suspend_adopted "$@"
  fi
  rounds=0
  while [ "$rounds" -lt 20 ]; do
    rounds=$((rounds + 1)) found=
    find_showing "$@"
    for pid in $pids; do suspend_process "$pid"; done
    suspend_relatives
    [ -n "$found$suspended" ] || break
    [ -n "$found" ] && [ "$rounds" -lt 10 ] || kill_suspended
  done
  kill_suspended
}
`;
