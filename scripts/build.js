// Assembles the kernels, compiles the source into an empty dist/, and bundles the commands that read a corpus.
// package.json runs this as `prepack`, for a tarball, and as `postprepare`, for an install from git. `prepare` would
// serve both, but npm warns about that script whenever an app installs the tarball.
import { spawnSync } from 'node:child_process';
import { chmodSync, rmSync } from 'node:fs';
import './assemble-kernels.js';
import { bundleCommand } from './bundle-command.js';

const root = new URL('..', import.meta.url);
rmSync(new URL('dist', root), { recursive: true, force: true });
const { status } = spawnSync(process.execPath, ['node_modules/typescript/bin/tsc'], { cwd: root, stdio: 'inherit' });
if (status !== 0) process.exit(1);
await bundleCommand();
chmodSync(new URL('dist/src/cli/main.js', root), 0o755);
