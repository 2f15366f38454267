// npm runs this to build jann before it packs it, and when it installs it from a git URL.
import { existsSync, readFileSync } from 'node:fs';

if (!existsSync('node_modules/esbuild')) {
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  // npm hands --global on to the install that should fetch a git package's build tools, which then fetches none.
  const advice =
    process.env.npm_config_global === 'true'
      ? `this npm leaves them out under --global. Run: npm pack GIT_URL && npm install --global ./jann-${version}.tgz`
      : 'run npm ci --include=dev';
  console.error(`cannot build jann without its devDependencies: ${advice}`);
  process.exit(1);
}
await import('../build.js');
