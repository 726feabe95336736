// Compares the public API with the reports in api/, and requires a doc comment with an example on each export.
// With --write it updates the reports.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';

/** The declarations of each entry point that has exports of its own, by the name of its report. */
const ENTRY_POINTS = {
  'algebraic-retrieval': 'dist/src/index.d.ts',
  langchain: 'dist/src/langchain/index.d.ts',
};

function isInOrder(reportFileName, mainEntryPointFilePath) {
  const silent = { default: { logLevel: 'none' } };
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions: { module: 'nodenext', types: ['node'], skipLibCheck: true } } },
      apiReport: {
        enabled: true,
        reportFileName,
        reportFolder: 'api',
        reportTempFolder: '.data',
        // The main report has the types that the other entry points share with it.
        includeForgottenExports: reportFileName === 'algebraic-retrieval',
        tagsToReport: { '@deprecated': true },
      },
      docModel: { enabled: true, apiJsonFilePath: '.data/api.json' },
      messages: { extractorMessageReporting: silent, tsdocMessageReporting: silent },
    },
  });
  const { succeeded } = Extractor.invoke(config, { localBuild: process.argv.includes('--write') });
  if (!succeeded) console.error('The public API has changed. If that is meant, run: npm run api -- --write');

  const { members } = JSON.parse(readFileSync('.data/api.json', 'utf8')).members[0];
  // Of several overloads, one carries the comment.
  const documented = new Set(
    members.filter(({ docComment }) => docComment.includes('@example')).map(({ name }) => name),
  );
  const bare = members.filter(({ name }) => !documented.has(name)).map(({ name }) => name);
  if (bare.length > 0) console.error(`These exports have no example: ${bare.join(', ')}`);
  return succeeded && bare.length === 0;
}

const outcomes = Object.entries(ENTRY_POINTS).map(([name, path]) => isInOrder(name, path));
process.exitCode = outcomes.every(Boolean) ? 0 : 1;
