import { describeDatabaseServer } from './database-server.ts';

describeDatabaseServer('postgres');
