// Shows what is in the store. It is healthy only once the store has been seeded.
import { createServer } from 'node:http';

const { PORT, STORE_URL } = process.env;

createServer(async (request, response) => {
  try {
    const reply = await fetch(request.url === '/health' ? `${STORE_URL}/greeting` : STORE_URL);
    response.writeHead(reply.status).end(`${await reply.text()}\n`);
  } catch {
    response.writeHead(503).end('the store is away\n');
  }
}).listen(PORT, '127.0.0.1', () => console.log(`open http://localhost:${PORT}, or press Ctrl-C to stop`));
