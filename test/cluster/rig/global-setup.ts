// One cluster serves every file of the suite. FOGTREE_CLUSTER names one that `npm run cluster` already keeps.
import type { TestProject } from 'vitest/node';
import { startCluster } from './cluster.ts';

declare module 'vitest' {
  interface ProvidedContext {
    cluster: string;
  }
}

export default async function setup(project: TestProject) {
  const kept = process.env.FOGTREE_CLUSTER;
  const cluster = kept ? { directory: kept, stop: undefined } : await startCluster();
  project.provide('cluster', cluster.directory);
  return cluster.stop;
}
