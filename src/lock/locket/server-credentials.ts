import { ServerCredentials } from '@grpc/grpc-js';
import type { Identity, Pem } from '../../tls/identity.ts';

/** Mutual TLS with certificates that can be renewed. Connections that are open are left alone. */
export class RenewableCredentials extends ServerCredentials {
  readonly #identity: Identity;
  #pem: Pem | undefined;

  constructor(identity: Identity) {
    super({ requestCert: true, rejectUnauthorized: true });
    this.#identity = identity;
    this.renew();
  }

  /** Gives new connections what the files hold now. Returns whether that has changed. */
  renew(): boolean {
    const { pem } = this.#identity;
    if (pem === this.#pem) return false;
    this.#pem = pem;
    // grpc-js's own credentials honour this variable too.
    this.updateSecureContextOptions({ ...pem, ciphers: process.env.GRPC_SSL_CIPHER_SUITES });
    return true;
  }

  override _equals(other: ServerCredentials): boolean {
    return other === this;
  }
}
