import { explainHandshake } from '../../tls/handshake.ts';
import type { Identity } from '../../tls/identity.ts';
import { formatEndpoint } from '../../util/address.ts';
import { toError } from '../../util/errors.ts';
import type { Parameter, Result } from './database.ts';
import { type Driver, type Role, Unusable } from './driver.ts';
import type { Connection } from './pool.ts';
import type { TableName } from './schema.ts';
import type { Server, Target } from './settings/target.ts';

/** With several servers and no `connect_timeout`, how long one may take before the next is tried. */
const FAILOVER_MS = 2000;

export const READ_ONLY = 'it is a read-only replica, or set to be read-only';

/** No server would do. */
export class NoServer extends Error {
  readonly failures: readonly { readonly place: string; readonly error: Error }[];

  constructor(failures: NoServer['failures']) {
    super('no server would do');
    this.failures = failures;
  }
}

/** A connection to whichever of the target's servers will do, with or without TLS. */
export class Session implements Connection {
  readOnly = false;
  /** The tables that were found, and found fit for use. */
  tables: ReadonlySet<TableName> = new Set();
  /** Set if the table of tokens is all that is missing, and this user may not create it. */
  goesWithoutTokens = false;
  readonly #target: Target;
  readonly #driver: Driver;
  readonly #order: Server[];
  readonly #onBroken: () => void;
  #connection: Connection | undefined;
  #trying: Server | undefined;
  #destroyed = false;

  /** `order` is shared by the sessions of one target. A server that fails goes to its end. */
  constructor(target: Target, driver: Driver, order: Server[], onBroken: () => void) {
    this.#target = target;
    this.#driver = driver;
    this.#order = order;
    this.#onBroken = onBroken;
  }

  async open(): Promise<void> {
    const failures: NoServer['failures'][number][] = [];
    let secondBest: Server | undefined;
    for (const server of [...this.#order]) {
      try {
        this.#trying = server;
        const fit = this.#fitOf(await this.#openInTime(server));
        this.#trying = undefined;
        if (fit === 'best' || (fit === 'second' && this.#order.length === 1)) return;
        if (fit === 'second') secondBest ??= server;
        else throw this.#wrongKind();
      } catch (thrown) {
        const error = toError(thrown);
        const failure = this.#driver.classify(error);
        this.#trying = undefined;
        if (failure === 'login-refused' || (failure === 'wrong-transport' && this.#target.afterRefusal))
          return this.#openAfterRefusal(error);
        failures.push({ place: server.socket ?? formatEndpoint(server), error });
      }
      this.#tryLast(server);
      if (this.#destroyed) throw new NoServer(failures);
    }
    if (!secondBest) throw new NoServer(failures);
    await this.#openInTime(secondBest);
  }

  query(sql: string, parameters: readonly Parameter[]): Promise<Result> {
    return this.connection.query(sql, parameters);
  }

  /** The driver's own connection, once open. */
  get connection(): Connection {
    if (!this.#connection || this.#destroyed) throw new Error('the connection is closed');
    return this.#connection;
  }

  destroy(): void {
    this.#destroyed = true;
    this.#connection?.destroy();
    // A call may be given up before a silent server's time is over. The next must not begin with the same one.
    if (this.#trying) this.#tryLast(this.#trying);
  }

  #tryLast(server: Server): void {
    this.#order.push(...this.#order.splice(this.#order.indexOf(server), 1));
  }

  /** With `any`, a server that takes writes is still the better one: claims need it, and it has the latest rows. */
  #fitOf({ readOnly, standby }: Role): 'best' | 'second' | 'none' {
    const { sessionKind } = this.#target;
    if (sessionKind === 'any') return readOnly ? 'second' : 'best';
    if (sessionKind === 'prefer-standby') return standby ? 'best' : 'second';
    const fits = { 'read-write': !readOnly, 'read-only': readOnly, primary: !standby, standby };
    return fits[sessionKind] ? 'best' : 'none';
  }

  #wrongKind(): Unusable {
    const kind = this.readOnly ? READ_ONLY : 'it is a primary';
    return new Unusable(`${kind}, and target_session_attrs is ${this.#target.sessionKind}`);
  }

  async #openAfterRefusal(refusal: Error): Promise<void> {
    const { afterRefusal } = this.#target;
    const role = afterRefusal && (await this.#openInTime(afterRefusal).catch(() => undefined));
    if (!role || this.#fitOf(role) === 'none') throw refusal;
  }

  async #openInTime(server: Server): Promise<Role> {
    const ms = this.#target.connectTimeoutMs ?? (this.#order.length > 1 ? FAILOVER_MS : undefined);
    const attempt = { late: false };
    let timer: NodeJS.Timeout | undefined;
    const timeout = new Promise<never>((_, reject) => {
      if (ms === undefined) return;
      timer = setTimeout(() => {
        attempt.late = true;
        reject(new Error(`no answer within ${ms / 1000}s`));
      }, ms).unref();
    });
    await Promise.race([this.#negotiate(server, attempt), timeout]).finally(() => clearTimeout(timer));
    const role = await this.#driver.role(this.connection);
    this.readOnly = role.readOnly;
    return role;
  }

  /** Under `allow` and `prefer`, a server that turns down one transport is tried with the other. */
  async #negotiate(server: Server, attempt: { readonly late: boolean }): Promise<void> {
    const { tls } = this.#target;
    if (!tls || tls.use === 'require') return this.#connect(server, tls !== undefined);
    if (server.socket) return this.#connect(server, false);
    try {
      await this.#connect(server, tls.use === 'prefer');
    } catch (thrown) {
      const error = toError(thrown);
      // A certificate that fails a check which the user asked for is no reason to go on in plain text.
      const failedHandshake = tls.verify === 'nothing' && isTlsFailure(error, tls.identity);
      if (attempt.late || !(failedHandshake || this.#isAboutTransport(error))) throw error;
      await this.#connect(server, tls.use === 'allow').catch((second: Error) => {
        // Of two refusals, the first is about the transport that the user favours.
        throw this.#driver.classify(error) === 'wrong-transport' && this.#isAboutTransport(second) ? error : second;
      });
    }
  }

  #isAboutTransport(error: Error): boolean {
    const failure = this.#driver.classify(error);
    return failure === 'wrong-transport' || failure === 'server-lacks-tls';
  }

  async #connect(server: Server, tls: boolean): Promise<void> {
    if (this.#destroyed) throw new Error('the connection is closed');
    this.#connection?.destroy();
    const connection = this.#driver.connection(server, tls, () => this.#connection === connection && this.#onBroken());
    this.#connection = connection;
    await connection.open();
  }
}

function isTlsFailure(error: NodeJS.ErrnoException, identity: Identity): boolean {
  return /^(ERR_SSL_|EPROTO$|HANDSHAKE_SSL_ERROR$)/.test(error.code ?? '') || !!explainHandshake(error, identity);
}
