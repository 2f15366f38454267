import { expect, test } from 'vitest';
import { mysqlTarget } from '../../../../src/lock/sql/settings/mysql.ts';

test.each([
  ['db/d?ssl-mode=ON', 'ssl-mode must be one of DISABLED, PREFERRED'],
  ['db/d?ssl-mode=DISABLED&sslmode=require', 'ssl-mode and sslmode disagree'],
  ['db/d?ssl-mode=DISABLED&ssl-ca=ca.crt', 'does not go with certificates'],
  ['db/d?ssl-cipher=AES256-SHA', '"ssl-cipher" is not one of its parameters'],
  ['a,b/d', 'one host'],
])('%s is refused: %s', (rest, reason) => {
  expect(() => mysqlTarget(`mysql://${rest}`, undefined)).toThrow(reason);
});
