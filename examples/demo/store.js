// A tiny key-value store over HTTP: GET or PUT /KEY, and GET / for everything.
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

const values = new Map();

const server = createServer(async (request, response) => {
  const key = request.url.slice(1);
  if (request.method === 'PUT') values.set(key, await text(request));
  if (key && !values.has(key)) response.statusCode = 404;
  response.end(key ? values.get(key) : JSON.stringify(Object.fromEntries(values)));
});
server.listen(process.env.PORT, '127.0.0.1', () => console.log(`listening on port ${process.env.PORT}`));

for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, () => {
    console.log(`closing with ${values.size} keys`);
    process.exit();
  });
}
