import { availableParallelism } from 'node:os';
import type { IndexOptions, KernelOptions } from '../../compiler/vector/vector-index.js';
import { KERNEL_DEFAULTS, withDefaults } from '../api/options.js';
import { spawnWorker } from './worker-threads.js';

/** The kernel's options on Node, where a scan may use worker threads. */
export function kernelOnNode(given: Partial<KernelOptions> | undefined): IndexOptions {
  const defaults = { ...KERNEL_DEFAULTS, threads: Math.min(availableParallelism(), 8) };
  return { ...withDefaults(defaults, given), spawnWorker };
}
