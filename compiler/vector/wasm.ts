/** Loads the WebAssembly kernels, which scripts/build.js assembles from the .wat files in this folder. */

import { PRIVATE_MEMORY, SCREEN_PARAMETERS, SHARED_MEMORY } from './wasm.generated.js';

/** The functions that encode.wat and screen.wat export and describe. Except for `width` and `chunk`, they take addresses. */
export interface Kernels {
  encode(
    high: number,
    low: number,
    row: number,
    width: number,
    axis64: number,
    axis32: number,
    stretch: number,
    maxima: number,
  ): number;
  screen(parameters: number, scratch: number, chunk: number): void;
}

/** The fields of the screen's parameter block, which screen-parameters.js describes. */
export type ScreenParameters = Readonly<Record<keyof typeof SCREEN_PARAMETERS, number>>;

const PARAMETER_NAMES = Object.keys(SCREEN_PARAMETERS) as (keyof ScreenParameters)[];
export const PARAMETER_BYTES = 4 * PARAMETER_NAMES.length;

/** A WebAssembly memory, and the kernels that work on it. */
export interface KernelMemory {
  readonly kernels: Kernels;
  /** Two views of the whole memory. The index of a value is its address over 4. */
  readonly floats: Float32Array;
  readonly words: Uint32Array;
  /** What another thread needs to make kernels of its own. The published types must not name `WebAssembly`. */
  readonly shared: { readonly module: object; readonly memory: object };
}

export function writeParameters({ floats, words }: KernelMemory, address: number, values: ScreenParameters): void {
  for (const name of PARAMETER_NAMES) {
    const { type, offset } = SCREEN_PARAMETERS[name];
    (type === 'f32' ? floats : words)[(address + offset) / 4] = values[name];
  }
}

const modules = new Map<boolean, WebAssembly.Module | undefined>();

/**
 * The compiled kernels, or undefined where WebAssembly or its SIMD is missing. A module must declare whether its
 * memory is shared between threads, so there is one for each case.
 */
function kernelModule(shared: boolean): WebAssembly.Module | undefined {
  if (!modules.has(shared)) {
    const bytes = fromBase64(shared ? SHARED_MEMORY : PRIVATE_MEMORY);
    const supported = typeof WebAssembly === 'object' && WebAssembly.validate(bytes);
    modules.set(shared, supported ? new WebAssembly.Module(bytes) : undefined);
  }
  return modules.get(shared);
}

/** A new memory of a fixed size. Undefined where WebAssembly or its SIMD is missing. */
export function kernelMemory(pages: number, shared: boolean): KernelMemory | undefined {
  const module = kernelModule(shared);
  if (!module) return undefined;
  const memory = new WebAssembly.Memory({ initial: pages, maximum: pages, shared });
  return {
    kernels: new WebAssembly.Instance(module, { env: { memory } }).exports as unknown as Kernels,
    floats: new Float32Array(memory.buffer),
    words: new Uint32Array(memory.buffer),
    shared: { module, memory },
  };
}

function fromBase64(text: string): Uint8Array<ArrayBuffer> {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes;
}
