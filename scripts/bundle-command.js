// Bundles the two modules that a one-shot query loads: the command's entry point, and the commands that read a corpus.
// Node otherwise spends most of such a run finding and linking hundreds of small modules. The library is not bundled.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const root = fileURLToPath(new URL('..', import.meta.url));
const FOLDER = 'dist/src/cli';

const COMMON = {
  absWorkingDir: root,
  allowOverwrite: true,
  bundle: true,
  platform: 'node',
  target: 'node26',
  // Names are kept, so that a stack trace can be read.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 200,
  legalComments: 'none',
  metafile: true,
};
const NOTICE = '// The licences of the packages in this bundle are in LICENSES.txt, beside it.';

/** Leaves each matching `import()` as it is, so that the module is still loaded only when it is used. */
const keepDynamicImports = (filter) => ({
  name: 'keep-dynamic-imports',
  setup({ onResolve }) {
    onResolve({ filter }, ({ kind, path }) => (kind === 'dynamic-import' ? { path, external: true } : undefined));
  },
});
const RELATIVE_PATH = /^\./;
const PACKAGE_NAME = /^[^.]/;

/** Each module keeps the `import.meta.url` that it has outside the bundle, so that it finds the files beside it. */
const keepModuleUrls = {
  name: 'keep-module-urls',
  setup({ onLoad }) {
    onLoad({ filter: /\.js$/ }, ({ path }) => {
      if (!path.startsWith(join(root, 'dist'))) return undefined;
      const fromBundle = JSON.stringify(relative(join(root, FOLDER), path));
      const url = `require('node:url').pathToFileURL(require('node:path').join(__dirname, ${fromBundle})).href`;
      const contents = readFileSync(path, 'utf8')
        .replaceAll('import.meta.url', url)
        // This package is CommonJS, and importing it would first parse it in search of its exports.
        .replaceAll("import('better-sqlite3')", "({ default: require('better-sqlite3') })");
      return { contents };
    });
  },
};

function bundleMain() {
  return build({
    ...COMMON,
    entryPoints: [`${FOLDER}/main.js`],
    outfile: `${FOLDER}/main.js`,
    format: 'esm',
    plugins: [keepDynamicImports(RELATIVE_PATH)],
    // Commander is CommonJS, and requires only modules that are built into Node.
    banner: { js: `${NOTICE}\nconst require = process.getBuiltinModule;` },
  });
}

/** The bundle is CommonJS, because to import a built-in module as an ES module also loads all of its lazy parts. */
async function bundleRead() {
  const result = await build({
    ...COMMON,
    entryPoints: [`${FOLDER}/read.js`],
    outfile: `${FOLDER}/read.cjs`,
    format: 'cjs',
    external: ['better-sqlite3'],
    plugins: [keepModuleUrls, keepDynamicImports(PACKAGE_NAME)],
    logOverride: { 'empty-import-meta': 'error' },
    banner: { js: NOTICE },
  });
  writeFileSync(
    join(root, FOLDER, 'read.js'),
    `const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);
export const { query, explain, sql, orient } = require('./read.cjs');
`,
  );
  return result;
}

function licenceOf(folder) {
  const { name, version } = JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));
  const file = readdirSync(join(root, folder)).find((each) => /^licen[cs]e/i.test(each));
  if (!file) throw new Error(`${name} has no licence file, so it cannot be bundled.`);
  return `${name} ${version}\n\n${readFileSync(join(root, folder, file), 'utf8').trim()}\n`;
}

export async function bundleCommand() {
  const inputs = [await bundleMain(), await bundleRead()].flatMap(({ metafile }) => Object.keys(metafile.inputs));
  const packages = new Set(inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []));
  writeFileSync(join(root, FOLDER, 'LICENSES.txt'), [...packages].sort().map(licenceOf).join('\n---\n\n'));
}
