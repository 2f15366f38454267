/*
 * An example shows all that a command prints, in order. Only these may differ:
 *   …             any text, or on a line of its own any number of lines
 *   12ms, 1.2s    a measured time stands for any time; a whole "10s" is a setting, and stands for itself
 *   41234         a number of five digits, which is a pid or an automatic port, stands for any number
 *   spaces        two or more, as between columns, stand for one or more
 * On a busy machine jann may also say that it is still waiting for a member. That is ignored, unless the example shows it.
 */
const VARYING = [
  [/…/, '.*'],
  [/\b(?:\d+ms|\d+\.\d+s)\b/, String.raw`\d[\d.hms]*`],
  [/\b\d{5}\b/, String.raw`\d+`],
  [/ {2,}/, ' +'],
];
const ANY_VARYING = new RegExp(`(${VARYING.map(([{ source }]) => source).join('|')})`);

function patternOf(line) {
  const parts = line.split(ANY_VARYING).map((part, index) => {
    if (index % 2 === 0) return part.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
    return VARYING.find(([kind]) => kind.test(part))[1];
  });
  return new RegExp(`^${parts.join('')}$`);
}

function matchesInOrder([line, ...shown], printed) {
  if (line === undefined) return printed.length === 0;
  if (line === '…') return [...printed, 'end'].some((_, skipped) => matchesInOrder(shown, printed.slice(skipped)));
  return printed.length > 0 && patternOf(line).test(printed[0]) && matchesInOrder(shown, printed.slice(1));
}

function matchesInAnyOrder(shown, printed) {
  const left = [...printed];
  for (const line of shown.filter((line) => line !== '…')) {
    const index = left.findIndex((candidate) => patternOf(line).test(candidate));
    if (index < 0) return false;
    left.splice(index, 1);
  }
  return left.length === 0 || shown.includes('…');
}

const STILL_WAITING = /^jann *[|:] waiting for \S+ to (be ready \(|stop;).*\n/m;

const linesOf = (text) => (text.trim() === '' ? [] : text.trimEnd().split(/[ \r]*\n/));

/** Whether `printed` is what an example has `shown`. Members that run at once print in `anyOrder`. */
export function isAsShown(shown, printed, { anyOrder = false } = {}) {
  const counted = STILL_WAITING.test(shown) ? printed : printed.replace(new RegExp(STILL_WAITING, 'gm'), '');
  return (anyOrder ? matchesInAnyOrder : matchesInOrder)(linesOf(shown), linesOf(counted));
}
