import { describeDatabaseServer } from './database-server.ts';

describeDatabaseServer('mysql');
