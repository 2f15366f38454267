import { freePort } from './network.ts';

/** Starts Cloud Foundry's own server, named by LOCKET_BIN, on a PostgreSQL database and the certificates in ./certs. */
export async function goLocketServer(box, databaseUrl) {
  if (!box.exists('certs')) await box.run(['certs', 'init']);
  const port = await freePort();
  const config = {
    listen_address: `127.0.0.1:${port}`,
    database_driver: 'postgres',
    database_connection_string: `${databaseUrl}?sslmode=disable`,
    max_open_database_connections: 50,
    ca_file: 'certs/ca.crt',
    cert_file: 'certs/server.crt',
    key_file: 'certs/server.key',
    log_level: 'info',
    report_interval: '1h',
    // It insists on somewhere to send metrics, so it is given a closed port of ours.
    loggregator: {
      loggregator_api_host: '127.0.0.1',
      loggregator_api_port: await freePort(),
      loggregator_ca_path: 'certs/ca.crt',
      loggregator_cert_path: 'certs/client.crt',
      loggregator_key_path: 'certs/client.key',
    },
  };
  box.write('locket.json', JSON.stringify(config));
  const run = await box.spawn(process.env.LOCKET_BIN, ['-config', 'locket.json']).sees('"locket.started"');
  return { run, port, url: `locket://127.0.0.1:${port}`, certs: box.path('certs') };
}
