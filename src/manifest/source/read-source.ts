import { isUtf8 } from 'node:buffer';
import { closeSync, constants, openSync, readSync } from 'node:fs';
import { getSystemErrorMap } from 'node:util';
import { LIMITS } from '../limits.ts';
import { ManifestError, type Problem, Source } from './problem.ts';

/** A file that is text, but has characters in another encoding. In `source` they are U+FFFD. */
export class NotUtf8Error extends ManifestError {
  readonly source: Source;

  constructor(problem: Problem, source: Source) {
    super([problem]);
    this.source = source;
  }
}

/** Reads a UTF-8 or UTF-16 file, with any line ends. `file` is the name that messages give it. */
export function readSource(path: string, file: string = path, mayBlock = true): Source {
  let bytes: Buffer;
  try {
    bytes = readAtMost(path, LIMITS.fileBytes + 1, mayBlock);
  } catch (error) {
    const reason = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1] ?? String(error);
    throw new ManifestError([{ file, message: `cannot read ${file}: ${reason}` }]);
  }
  if (bytes.length > LIMITS.fileBytes) {
    throw new ManifestError([{ file, message: `${file} is larger than the limit of ${LIMITS.fileBytes >> 20} MiB` }]);
  }
  return decodeSource(bytes, file);
}

/** Reads by chunks rather than by size, because a pipe or a device has none. */
function readAtMost(path: string, limit: number, mayBlock: boolean): Buffer {
  const fd = openSync(path, constants.O_RDONLY | (mayBlock ? 0 : constants.O_NONBLOCK));
  try {
    const chunks: Buffer[] = [];
    const buffer = Buffer.allocUnsafe(64 * 1024);
    for (let total = 0; total < limit; ) {
      const length = readSync(fd, buffer);
      if (length === 0) break;
      // A pipe may give a few bytes at a time, and each read must not keep a whole buffer.
      chunks.push(Buffer.from(buffer.subarray(0, length)));
      total += length;
    }
    return Buffer.concat(chunks);
  } finally {
    closeSync(fd);
  }
}

export function decodeSource(bytes: Buffer, file: string): Source {
  const encoding = detectEncoding(bytes);
  const decoded = encoding === 'utf-8' ? bytes.toString() : new TextDecoder(encoding).decode(bytes);
  // Joining files leaves byte-order marks at the start of later lines, and DOS tools leave a Ctrl-Z at the end.
  const text = decoded
    .replace(/\r\n?/g, '\n')
    .replace(/(^|\n)\ufeff+/g, '$1')
    .replace(/\x1a$/, '');
  const source = new Source(file, text);
  if (text.includes('\0')) {
    const message = 'this is not UTF-8 or UTF-16 text; save the file as UTF-8';
    throw new ManifestError([source.unquotedProblem(text.indexOf('\0'), message)]);
  }
  if (encoding === 'utf-8' && !isUtf8(bytes)) {
    const message = 'this character is not UTF-8, so the file is probably in a legacy code page such as Windows-1252';
    throw new NotUtf8Error(source.unquotedProblem(text.indexOf('\ufffd'), `${message}; save it as UTF-8`), source);
  }
  return source;
}

/** By the byte-order mark, or else by the zero byte that UTF-16 gives the first character. */
function detectEncoding([first, second]: Buffer): 'utf-8' | 'utf-16le' | 'utf-16be' {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return 'utf-8';
}
