import { isIP } from 'node:net';
import { type ConnectionOptions, checkServerIdentity, connect } from 'node:tls';
import type { Identity } from './identity.ts';
import { formatDate } from './verify.ts';

const UNTRUSTED =
  /^(UNABLE_TO_(VERIFY_LEAF_SIGNATURE|GET_ISSUER_CERT(_LOCALLY)?)|(DEPTH_ZERO_)?SELF_SIGNED_CERT(_IN_CHAIN)?|CERT_SIGNATURE_FAILURE)$/;

/** Node's codes for OpenSSL's other objections to a chain. It has UNSPECIFIED for the newer ones. */
const BAD_CHAIN =
  /^(UNSPECIFIED|INVALID_CA|PATH_LENGTH_EXCEEDED|CERT_(REJECTED|UNTRUSTED|REVOKED|CHAIN_TOO_LONG)|ERROR_IN_CERT_\w+|UNABLE_TO_DE\w+)$/;
const BAD_CHAIN_TEXT =
  /subtree violation|name constraint|path length constraint|invalid CA certificate|certificate rejected|too weak|unhandled critical extension|key usage does not include/;

/** What a message may say of this side's certificates. */
type Blamed = Pick<Identity, 'files'> & Partial<Pick<Identity, 'expiries'>>;

/** Options for `tls.connect` that check the server's certificate against `identity` and the name `host`. */
export function clientOptions({ files, pem }: Identity, host: string): ConnectionOptions {
  const name = files.serverName ?? host;
  return {
    ...pem,
    ...(!isIP(name) && { servername: name }),
    checkServerIdentity: (_, certificate) => checkServerIdentity(name, certificate),
  };
}

/** Says which file is to blame for a failed handshake, or nothing if `error` is not about TLS. */
export function explainHandshake(error: unknown, identity: Blamed): string | undefined {
  const { files } = identity;
  const {
    code = '',
    message = '',
    cert,
    host,
  } = error as { code?: string; message?: string; cert?: { subjectaltname?: string }; host?: string };
  // Some drivers replace the code and keep the message.
  const is = (codes: RegExp, text: RegExp): boolean => codes.test(code) || text.test(message);
  if (
    is(UNTRUSTED, /self.signed certificate|unable to (verify the first|get local issuer) certificate|signature failure/)
  ) {
    return `the server's certificate is not signed by an authority in ${files.ca ?? "the system's list"}`;
  }
  if (is(/^ERR_TLS_CERT_ALTNAME_INVALID$/, /does not match certificate's altnames/)) {
    const names = cert?.subjectaltname?.replace(/(DNS|IP Address):/g, '') ?? 'other names';
    return `the server's certificate is for ${names}, not for ${host}; issue one for that name, or set serverName`;
  }
  if (is(/^CERT_(HAS_EXPIRED|NOT_YET_VALID)$/, /^certificate (has expired|is not yet valid)/))
    return `the server's ${message}`;
  if (is(/^INVALID_PURPOSE$/, /^(unsupported|unsuitable) certificate purpose/))
    return "the server's certificate was not issued for use by a server";
  if (is(BAD_CHAIN, BAD_CHAIN_TEXT)) return `the server's certificate is not valid: ${message}`;
  if (/^ERR_SSL_.*ALERT_(.*CERTIFICATE.*|UNKNOWN_CA|DECRYPT_ERROR)$/.test(code)) return refusal(identity);
  return /^ERR_SSL_(WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG)$/.test(code)
    ? 'the server does not speak TLS'
    : undefined;
}

function refusal({ files, expiries }: Blamed): string {
  const cert = expiries?.cert;
  if (cert && cert.at < Date.now()) return `${cert.what} expired on ${formatDate(cert.at)}`;
  return files.cert
    ? `the server refused ${files.cert}: it is not signed by an authority that the server trusts for clients`
    : 'the server demands a client certificate';
}

/**
 * Makes a TLS connection to an HTTP/2 server, and resolves with what is wrong with TLS, if anything. Such a server
 * sends data first, so any data means that the handshake succeeded.
 */
export function diagnose(
  host: string,
  port: number,
  identity: Identity,
  abort: AbortSignal,
): Promise<string | undefined> {
  const socket = connect({ host, port, ALPNProtocols: ['h2'], ...clientOptions(identity, host) });
  const giveUp = (): void => void socket.destroy();
  abort.addEventListener('abort', giveUp);
  if (abort.aborted) giveUp();
  return new Promise<string | undefined>((resolve) => {
    // In TLS 1.3 the server checks the client's certificate after the client has finished its handshake. Node's server
    // then closes the connection without an alert.
    const hungUp = (): string | undefined => (socket.authorized && !abort.aborted ? refusal(identity) : undefined);
    socket.on('data', () => resolve(undefined));
    socket.on('error', (error) => resolve(explainHandshake(error, identity) ?? hungUp()));
    socket.on('close', () => resolve(hungUp()));
  }).finally(() => {
    abort.removeEventListener('abort', giveUp);
    giveUp();
  });
}
