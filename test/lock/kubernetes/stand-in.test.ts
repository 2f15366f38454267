import { standInServer } from './stand-in.ts';
import { worksOnApiServer } from './suite.ts';

worksOnApiServer(async () => {
  const { url, restart, namespaces } = await standInServer();
  return { url, restart, namespace: 'shop', deleteLeases: () => namespaces.shop.clear() };
});
