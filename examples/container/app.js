import { createServer } from 'node:http';

const server = createServer((_request, response) => response.end('Hello from behind nginx\n'));
server.listen(process.env.PORT, '127.0.0.1');
process.on('SIGTERM', () => server.close(() => console.log('closed')));
