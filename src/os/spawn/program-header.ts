import { closeSync, openSync, readSync } from 'node:fs';
import { isShortage } from '../../util/shortage.ts';

export interface ScriptHeader {
  readonly format: 'script';
  readonly interpreter: string;
  /** The rest of the #! line. */
  readonly argument: string;
}

/** What the first bytes of an executable file say about how it is run. */
export type ProgramHeader =
  | ScriptHeader
  /** Text with no #! line. */
  | { readonly format: 'text' }
  /** `loader` is the dynamic loader of an ELF program for this processor. */
  | { readonly format: 'binary'; readonly loader?: string | undefined };

const ELF_64_LITTLE_ENDIAN = '\x7fELF\x02\x01';
const ELF_MACHINES: Partial<Record<string, number>> = { x64: 62, arm64: 183 };
const PT_INTERP = 3;

const scratch = Buffer.allocUnsafeSlow(2048);

export function readProgramHeader(path: string): ProgramHeader {
  const bytes = firstBytes(path);
  if (!bytes) return { format: 'binary' };
  if (bytes.toString('latin1', 0, 6) === ELF_64_LITTLE_ENDIAN) return { format: 'binary', loader: loaderOf(bytes) };
  const [firstLine = ''] = bytes.toString('utf8').split('\n', 1);
  const [, interpreter, argument = ''] = /^#![ \t]*([^ \t\0]+)[ \t]*(.*)/s.exec(firstLine) ?? [];
  if (interpreter) return { format: 'script', interpreter, argument };
  return { format: firstLine.includes('\0') ? 'binary' : 'text' };
}

/** A program may be executable without being readable. */
function firstBytes(path: string): Buffer | undefined {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    return scratch.subarray(0, readSync(fd, scratch));
  } catch (error) {
    if (isShortage(error)) throw error;
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** The offsets are those of `Elf64_Ehdr` and `Elf64_Phdr` in elf(5). */
function loaderOf(elf: Buffer): string | undefined {
  if (elf.length < 64 || elf.readUInt16LE(18) !== ELF_MACHINES[process.arch]) return undefined;
  const offsetAt = (position: number): number => Number(elf.readBigUInt64LE(position));
  const [first, size, count] = [offsetAt(32), elf.readUInt16LE(54), elf.readUInt16LE(56)];
  for (let index = 0, at = first; index < count && at + 40 <= elf.length; index++, at += size) {
    if (elf.readUInt32LE(at) !== PT_INTERP) continue;
    const [start, length] = [offsetAt(at + 8), offsetAt(at + 32)];
    return start + length <= elf.length ? elf.toString('utf8', start, start + length).split('\0')[0] : undefined;
  }
  return undefined;
}
