// `npm run cluster`: the suite's cluster, kept until Ctrl-C, to work in by hand or to run tests against.
import { parseArgs } from 'node:util';
import { CACHE } from '../../rig/programs.ts';
import { startCluster } from './cluster.ts';
import { filesOf } from './layout.ts';

const { values } = parseArgs({ options: { 'no-node': { type: 'boolean' } } });
const cluster = await startCluster({ node: !values['no-node'] });
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, cluster.stop);

console.log(`export KUBECONFIG=${filesOf(cluster).kubeconfig}`);
console.log(`export FOGTREE_CLUSTER=${cluster.directory}`);
console.log(`export PATH=${CACHE}/bin:$PATH`);
