/**
 * Keeps the event loop alive until `work` has settled. Node would otherwise end a program that only waits for a
 * promise or a signal. It uses no timer, so that a test's fake timers neither count nor run it.
 */
export function keepAliveUntil(work: Promise<unknown>): void {
  const { port1 } = new MessageChannel();
  port1.on('message', () => {});
  const release = (): void => port1.close();
  work.then(release, release);
}
