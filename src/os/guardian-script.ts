/**
 * The guardian: a shell that outlives us, and kills what we started once its stdin ends. A shell, because any
 * second Node would take 40 MiB. It is given numbers only, in lines of these forms:
 *
 *   watch SLOT GROUP    a process group to kill
 *   forget SLOT
 *
 * Its arguments are the file under /proc/PID in which marks show (empty if they do not), and the text there that
 * all our marks begin with.
 */
export const GUARDIAN_SCRIPT = `
file=$1 ours=$2 slots=0

# Prints the /proc paths of the processes whose mark begins with $1.
marked() {
  if command -v grep >/dev/null; then
    printf '%s\\n' "$1" | grep -lsF -f - /proc/[0-9]*/"$file"
    return
  fi
  for path in /proc/[0-9]*/"$file"; do
    while IFS= read -r line || [ -n "$line" ]; do
      case $line in *"$1"*) echo "$path"; break ;; esac
    done <"$path"
  done
}

# Looks again until it finds nobody new, since the dying may fork.
kill_marked() {
  killed=' ' found=$file
  while [ -n "$found" ]; do
    found=
    for path in $(marked "$1"); do
      pid=\${path#/proc/} pid=\${pid%/*}
      case $killed in *" $pid "*) continue ;; esac
      kill -s KILL "$pid"
      killed="$killed$pid " found=yes
    done
  done
}

while read -r verb slot group; do
  case $verb in
    watch) eval "group_$slot=$group"; [ "$slot" -lt "$slots" ] || slots=$((slot + 1)) ;;
    forget) unset "group_$slot" ;;
  esac
done

slot=0
while [ "$slot" -lt "$slots" ]; do
  eval "group=\\$group_$slot"
  [ -z "$group" ] || kill -s KILL -- "$group"
  slot=$((slot + 1))
done
kill_marked "$ours"
`;
