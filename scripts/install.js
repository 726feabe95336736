// Lets `npm start` and `npm test` work in a fresh clone. It does nothing once the lock file has been installed.
import { statSync } from 'node:fs';
import { download } from './registry.js';

const root = new URL('..', import.meta.url);
const modified = (path) => statSync(new URL(path, root), { throwIfNoEntry: false })?.mtimeMs ?? 0;

// npm writes the two files in either order, a moment apart.
if (modified('node_modules/.package-lock.json') + 5000 < modified('package-lock.json')) {
  console.error('Installing the dependencies.');
  // With --prefer-offline, a stale list of a package's versions in npm's cache could hide the one that is locked.
  download('npm ci --include=dev --ignore-scripts', root);
}
