import { type ChannelCredentials, Client, credentials } from '@grpc/grpc-js';
import { clientOptions } from '../../tls/handshake.ts';
import type { Identity, Pem } from '../../tls/identity.ts';
import { type Endpoint, formatEndpoint } from '../../util/address.ts';

/** A channel to one locket server, with TLS if there is a `pem`. It connects on its first call. */
export function connect(endpoint: Endpoint, identity: Identity | undefined, pem: Pem | undefined): Client {
  const tls = identity && clientOptions(identity, endpoint.host);
  const bytes = (text: string | undefined): Buffer | null => (text === undefined ? null : Buffer.from(text));
  const security: ChannelCredentials = pem
    ? credentials.createSsl(bytes(pem.ca), bytes(pem.key), bytes(pem.cert), {
        checkServerIdentity: tls?.checkServerIdentity,
      })
    : credentials.createInsecure();
  return new Client(formatEndpoint(endpoint), security, {
    // SNI cannot be an IP address, so a placeholder is sent for one. The real name is checked above.
    ...(tls && { 'grpc.ssl_target_name_override': tls.servername ?? 'locket' }),
    'grpc.use_local_subchannel_pool': 1,
    'grpc.enable_http_proxy': 0,
    'grpc.enable_retries': 0,
    'grpc.enable_channelz': 0,
    'grpc.service_config_disable_resolution': 1,
    'grpc.max_receive_message_length': 256 * 1024 * 1024,
  });
}
