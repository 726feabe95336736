// Assembles the .wat files of compiler/vector into a TypeScript module, so that the kernels need no file at
// run time and survive bundling. The build and the type check both run it first.
import { readFileSync, writeFileSync } from 'node:fs';
import loadWabt from 'wabt';
import * as generated from '../compiler/vector/dots.wat.js';
import {
  MAX_CHUNK_ROWS,
  REFINEMENT,
  SCRATCH,
  SCREEN_PARAMETERS,
  SOURCES,
} from '../compiler/vector/screen-parameters.js';

const read = (name) => readFileSync(new URL(`../compiler/vector/${name}`, import.meta.url), 'utf8');

function lookUp(table, name) {
  if (!Object.hasOwn(table, name)) throw new Error(`A kernel uses ${name}, which screen-parameters.js does not list.`);
  return table[name];
}

const fieldOf = (name) => lookUp(SCREEN_PARAMETERS, name);

/** The forms that take a name from screen-parameters.js. */
const FORMS = {
  /** A field of the search's parameter block. */
  parameter: (name) => `(${fieldOf(name).type}.load offset=${fieldOf(name).offset} (local.get $parameters))`,
  /** That field in all four lanes. */
  splat: (name) => `(v128.load32_splat offset=${fieldOf(name).offset} (local.get $parameters))`,
  /** The address of that field. */
  address: (name) => `(i32.add (local.get $parameters) (i32.const ${fieldOf(name).offset}))`,
  /** The address of a part of the thread's working memory. */
  scratch: (name) => `(i32.add (local.get $scratch) (i32.const ${lookUp(SCRATCH, name)}))`,
};

const { gather, locate, ...fragments } = generated;
const CONSTANTS = { REFINEMENT, ...SOURCES, ...fragments };

function expand(text) {
  return text
    .replace(/;;.*/g, '')
    .replace(/\b[A-Z_]{3,}\b/g, (name) => lookUp(CONSTANTS, name))
    .replace(/\(gather (\$\w+)\)/g, (_, base) => gather(`(local.get ${base})`))
    .replace(/\(locate (\$\w+) (\$\w+)\)/g, (_, base, stride) => locate(`(local.get ${base})`, `(local.get ${stride})`))
    .replace(/\((parameter|splat|address|scratch) (\w+)\)/g, (_, form, name) => FORMS[form](name));
}

async function assembleKernels() {
  const functions = expand(read('encode.wat') + read('screen.wat'));
  const wabt = await loadWabt();
  /** The module in base64, for a memory with these limits. */
  function assemble(limits) {
    const features = { simd: true, threads: true };
    const text = `(module (import "env" "memory" (memory ${limits}))\n${functions})`;
    const module = wabt.parseWat('kernels.wat', text, features);
    module.validate(features);
    return Buffer.from(module.toBinary({}).buffer).toString('base64');
  }
  return `// Made by scripts/assemble-kernels.js from the .wat files and screen-parameters.js in this folder.
export const SCREEN_PARAMETERS = ${JSON.stringify(SCREEN_PARAMETERS)} as const;
export const REFINEMENT = ${REFINEMENT};
export const MAX_CHUNK_ROWS = ${MAX_CHUNK_ROWS};
export const HEAPS_OFFSET = ${SCRATCH.heaps};
export const PRIVATE_MEMORY: string = '${assemble('1')}';
export const SHARED_MEMORY: string = '${assemble('1 65536 shared')}';
`;
}

writeFileSync(new URL('../compiler/vector/wasm.generated.ts', import.meta.url), await assembleKernels());
