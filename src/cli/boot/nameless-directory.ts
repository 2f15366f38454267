/**
 * Makes `process.cwd()` work in a directory that has been deleted. Node and libraries call it wherever a path is
 * resolved. The stand-in leads to that very directory, so a relative path fails only when it is used.
 */
export function tolerateNamelessDirectory(): void {
  const { cwd } = process;
  process.cwd = () => {
    try {
      return cwd();
    } catch {
      return `/proc/${process.pid}/cwd`;
    }
  };
}
