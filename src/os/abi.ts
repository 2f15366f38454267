/** The names and numbers that a kernel's C interface uses. An absent one is a feature that it lacks. */
interface Abi {
  readonly name: 'linux' | 'darwin';
  /** The C library to load. `null` is the one that Node is linked with. */
  readonly libc: string | null;
  readonly TIOCGWINSZ: number;
  readonly TIOCSWINSZ: number;
  readonly TCIFLUSH: number;
  readonly RLIMIT_NOFILE: number;
  /** O_CLOEXEC, for `pipe2`. */
  readonly pipe2Flags?: number;
  readonly F_SETPIPE_SZ?: number;
}

/** The one test for the platform. It also selects the Host. */
export const abi: Abi =
  process.platform === 'linux'
    ? {
        name: 'linux',
        libc: null,
        TIOCGWINSZ: 0x5413,
        TIOCSWINSZ: 0x5414,
        TCIFLUSH: 0,
        RLIMIT_NOFILE: 7,
        pipe2Flags: 0o2000000,
        F_SETPIPE_SZ: 1031,
      }
    : {
        name: 'darwin',
        libc: 'libc.dylib',
        TIOCGWINSZ: 0x40087468,
        TIOCSWINSZ: 0x80087467,
        TCIFLUSH: 1,
        RLIMIT_NOFILE: 8,
      };

/** Native calls that pass pointers or limits in a `BigUint64Array` need this. */
export const IS_64_BIT: boolean = process.arch.endsWith('64');
