import type { KeyObject, X509Certificate } from 'node:crypto';
import { duplexPair } from 'node:stream';
import { connect, createServer, type TLSSocket } from 'node:tls';
import type { Pem } from './identity.ts';
import { contextProblem, pairPem } from './load.ts';
import type { Certificates } from './pem.ts';
import { standIns } from './stand-ins.ts';
import { trustedPem } from './trust.ts';
import { keyProblem, type Role, signed } from './verify.ts';

/**
 * Presents `chain` as a server's or a client's to a peer that trusts `authorities`, in a real handshake in memory.
 * Resolves with a phrase to put after the file's name if that fails. Host names are not looked at.
 */
export async function trialProblem(
  chain: Certificates,
  key: KeyObject | undefined,
  authorities: Certificates,
  role: Role,
): Promise<string | undefined> {
  const unfit = keyProblem(chain[0]);
  if (unfit) return unfit;
  if (!key) {
    // The stand-ins have strong keys and digests, so those of the originals are judged apart.
    const weakness = contextProblem({ cert: [...chain, ...signersOf(chain, authorities)].join('') });
    const copies = standIns(chain, authorities);
    return weakness ?? trialProblem(copies.pair.chain, copies.pair.key, copies.authorities, role);
  }
  const pem = { ca: trustedPem(authorities), ...pairPem({ chain, key }) };
  const unusable = contextProblem(pem);
  if (unusable) return unusable;
  const reason = await handshake(pem, role);
  return reason && `fails a handshake as a ${role}: ${reason}`;
}

function signersOf(chain: Certificates, authorities: Certificates): X509Certificate[] {
  return authorities.filter((authority) => chain.some((certificate) => signed(authority, certificate)));
}

/** Both ends present the same pair, and only the one in `role` is verified. */
function handshake(pem: Pem, role: Role): Promise<string | undefined> {
  const [serverEnd, clientEnd] = duplexPair();
  const options = { ...pem, rejectUnauthorized: false };
  const server = createServer({ ...options, requestCert: role === 'client' });
  server.emit('connection', serverEnd);
  const client = connect({ ...options, socket: clientEnd, checkServerIdentity: () => undefined });
  return new Promise<string | undefined>((resolve) => {
    const fail = (error: Error & { reason?: string }): void => resolve(error.reason ?? error.message);
    client.on('error', fail);
    server.on('tlsClientError', fail);
    server.on('secureConnection', (accepted) => {
      accepted.on('error', fail);
      resolve(objection(role === 'server' ? client : accepted));
    });
  }).finally(() => {
    client.destroy();
    serverEnd.destroy();
  });
}

/** Why `verifier` does not trust its peer. Node publishes only a code, which for many reasons is UNSPECIFIED. */
function objection(verifier: TLSSocket & { ssl?: { verifyError?(): Error | null } }): string | undefined {
  if (verifier.authorized) return undefined;
  return verifier.ssl?.verifyError?.()?.message ?? String(verifier.authorizationError);
}
