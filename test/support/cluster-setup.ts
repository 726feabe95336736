import { startCluster } from './cluster.js';

export default async function setup(project) {
  const { nodes, stop } = await startCluster();
  project.provide(
    'clickhousePorts',
    nodes.map(({ port }) => port),
  );
  return stop;
}
