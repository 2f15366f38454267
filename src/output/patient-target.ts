import { setTimeout as delay } from 'node:timers/promises';
import { errorCode } from '../util/errors.ts';
import type { Target } from './sink.ts';

const PATIENCE_MS = 2000;
const LONGEST_PAUSE_MS = 50;
const NEWLINE = 0x0a;

/**
 * Waits for a `target` that fails with EAGAIN, as a pipe does whose reader is behind. Once it has taken nothing for a
 * while, writes fail at once until it takes something again. Output then goes on with a whole line.
 */
export function patiently(target: Target): Target {
  let isStalled = false;
  let [wroteMidLine, droppedMidLine] = [false, false];

  const write: Target = async (bytes) => {
    const giveUpAt = performance.now() + PATIENCE_MS;
    for (let pause = 1; ; pause = Math.min(pause * 2, LONGEST_PAUSE_MS)) {
      const isLastTry = isStalled || performance.now() >= giveUpAt;
      try {
        const written = await target(bytes);
        if (written > 0) wroteMidLine = bytes[written - 1] !== NEWLINE;
        return written;
      } catch (error) {
        if (errorCode(error) !== 'EAGAIN') throw error;
        isStalled = isLastTry;
        if (isLastTry) throw new Error('nothing is reading it');
      }
      await delay(pause);
    }
  };

  return async (bytes) => {
    if (droppedMidLine) {
      const rest = bytes.indexOf(NEWLINE) + 1;
      droppedMidLine = rest === 0;
      return rest || bytes.length;
    }
    try {
      if (isStalled && wroteMidLine) await write(Buffer.of(NEWLINE));
      const written = await write(bytes);
      isStalled = false;
      return written;
    } catch (error) {
      droppedMidLine = isStalled && bytes.at(-1) !== NEWLINE;
      throw error;
    }
  };
}
