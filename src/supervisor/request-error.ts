/** A request to a running tree that cannot be carried out. */
export class RequestError extends Error {
  override readonly name = 'RequestError';
  /**
   * `unknown`: there is no such member. `invalid`: it could never be done. `conflict`: not as things stand. `busy`: other
   * clients have taken the room for it.
   */
  readonly reason: 'unknown' | 'invalid' | 'conflict' | 'busy';

  constructor(reason: RequestError['reason'], message: string) {
    super(message);
    this.reason = reason;
  }
}
