// nginx reads no variables, so its configuration is written at each start.
import { mkdirSync, writeFileSync } from 'node:fs';

const [directory, listen, appPort] = process.argv.slice(2);
const tempPaths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`);

mkdirSync(directory, { recursive: true });
writeFileSync(
  `${directory}/nginx.conf`,
  `daemon off;
pid nginx.pid;
error_log /dev/stderr notice;
events {}
http {
  access_log /dev/stdout;
  ${tempPaths.join('\n  ')}
  server {
    listen ${listen};
    location / { proxy_pass http://127.0.0.1:${appPort}; }
  }
}
`,
);
