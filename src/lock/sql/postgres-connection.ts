import pg from 'pg';
import { clientOptions } from '../../tls/handshake.ts';
import type { Parameter, Result } from './database.ts';
import { Unusable } from './driver.ts';
import { type Connection, LOCK_WAIT_LIMIT_MS, STATEMENT_LIMIT_MS } from './pool.ts';
import type { AuthMethod, PostgresTarget } from './settings/postgres.ts';
import type { Server } from './settings/target.ts';

/**
 * Sets the limits until the end of the transaction, and gives no row. They cannot be set for the session: PgBouncer
 * refuses them at login, and would pass a SET on to its other clients.
 */
const SET_LIMITS = `SELECT 1 WHERE set_config('lock_timeout', '${LOCK_WAIT_LIMIT_MS}', true)
  || set_config('statement_timeout', '${STATEMENT_LIMIT_MS}', true) IS NULL`;

const AUTH_REQUESTS: Readonly<Record<string, AuthMethod>> = {
  authenticationCleartextPassword: 'password',
  authenticationMD5Password: 'md5',
  authenticationSASL: 'scram-sha-256',
};

export class PostgresConnection implements Connection {
  readonly #target: PostgresTarget;
  readonly #client: pg.Client;
  /** What the server asked for at login. With SCRAM, it is `proven` once the server has shown that it knows us. */
  #login = { method: 'none' as AuthMethod, bindsChannel: false, proven: true };

  constructor(target: PostgresTarget, server: Server, useTls: boolean, onBroken: () => void) {
    const tls = useTls ? target.tls : undefined;
    const binds = tls !== undefined && target.channelBinding !== 'disable';
    this.#target = target;
    const config: pg.ClientConfig = {
      // pg wants the directory of the socket, and adds its name from the port.
      host: server.socket?.replace(/[^/]*$/, '') ?? server.address ?? server.host,
      port: server.port,
      user: target.user,
      database: target.database,
      password: () => this.#password(server),
      ssl: tls
        ? {
            ...clientOptions(tls.identity, server.host),
            ...target.tlsLimits(),
            rejectUnauthorized: tls.verify !== 'nothing',
            ...(tls.verify !== 'name' && { checkServerIdentity: () => undefined }),
          }
        : false,
      sslnegotiation: target.negotiation,
      enableChannelBinding: binds,
      application_name: target.applicationName,
      options: target.options,
      client_encoding: 'utf8',
      keepAlive: target.keepAliveMs !== undefined,
      keepAliveInitialDelayMillis: target.keepAliveMs ?? 0,
    };
    this.#client = new pg.Client(config).on('error', onBroken);
    const { connection } = this.#client;
    for (const [request, method] of Object.entries(AUTH_REQUESTS))
      connection.on(request, ({ mechanisms = [] }: { mechanisms?: string[] }) => {
        const bindsChannel = binds && mechanisms.includes('SCRAM-SHA-256-PLUS');
        this.#login = { method, bindsChannel, proven: method !== 'scram-sha-256' };
      });
    connection.on('authenticationSASLFinal', () => {
      this.#login.proven = true;
    });
  }

  /** For what `query` cannot do: LISTEN, and a transaction of several statements. */
  get client(): pg.Client {
    return this.#client;
  }

  async open(): Promise<void> {
    await this.#client.connect();
    this.#checkLogin();
    if (!this.#login.proven) throw new Unusable('the server did not finish its part of the login');
  }

  /**
   * Sends the limits, the statements in `before` and `sql` in one packet. They form one transaction, which the server
   * finishes with no further word from us, so a client that freezes holds no lock.
   */
  query(sql: string, parameters: readonly Parameter[], before: readonly string[] = []): Promise<Result> {
    let position = 0;
    const config = {
      text: sql.replaceAll('?', () => `$${++position}`),
      values: [...parameters],
      queryMode: 'extended',
    };
    return new Promise((resolve, reject) => {
      const query = new pg.Query(config, (error, results) => {
        if (error) return reject(error);
        const { rows = [], rowCount } = [results].flat().at(-1) ?? {};
        resolve({ rows, changed: rowCount ?? 0 });
      });
      const submit = query.submit.bind(query);
      query.submit = (connection) => {
        connection.stream.cork();
        for (const text of [SET_LIMITS, ...before]) {
          connection.parse({ name: '', text, types: [] }, true);
          connection.bind({}, true);
          connection.execute({}, true);
        }
        submit(connection);
        connection.stream.uncork();
      };
      this.#client.query(query);
    });
  }

  destroy(): void {
    // A clean disconnect keeps an error out of the server's log. Do not wait for it, since the server may be stalled.
    this.#client.end().catch(() => {});
    setImmediate(() => this.#client.connection.stream.destroy());
  }

  /** Is called when the server asks for the password, which must not be sent by a method that was ruled out. */
  #password(server: Server): string {
    this.#checkLogin();
    const password = this.#target.passwordFor(server);
    if (password) return password;
    throw Object.assign(new Error('the server asks for a password, and none was given'), { code: '28P01' });
  }

  #checkLogin(): void {
    const { method, bindsChannel } = this.#login;
    if (!this.#target.authMethods.includes(method))
      throw new Unusable(`the server's method of authentication is ${method}, which require_auth rules out`);
    if (this.#target.channelBinding === 'require' && !bindsChannel)
      throw new Unusable('channel_binding=require needs a server that offers SCRAM over TLS');
  }
}
