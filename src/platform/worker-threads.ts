import { Worker } from 'node:worker_threads';
import type { SpawnWorker } from '../../compiler/vector/spawn-worker.js';

/** Starts one of the kernel's workers on a Node thread. */
export const spawnWorker: SpawnWorker = ({ source, data, onError, onExit }) => {
  const worker = new Worker(`(${source})(require('node:worker_threads').workerData)`, {
    eval: true,
    // The worker needs none of the app's loaders or preloaded modules.
    execArgv: [],
    workerData: data,
  });
  worker.on('error', onError).on('exit', onExit).unref();
  return { terminate: () => void worker.terminate() };
};
