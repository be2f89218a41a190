// `npm run bench:operator`: installs the eight sites on a new cluster, and runs the benchmark there.
import { benchOperator } from './bench.ts';
import { clientsOf } from './clients.ts';
import { startCluster } from './cluster.ts';
import { installArguments, MANIFEST } from './release.ts';

const namespace = 'default';
const sandbox = await startCluster();
try {
  const { helm, kubectl } = clientsOf(sandbox, namespace);
  await helm(...installArguments());
  await kubectl('apply', `--filename=${MANIFEST}`);
  await kubectl('wait', '--for=condition=Ready', '--timeout=5m', 'fognetworks', '--all');
  process.stdout.write(await benchOperator({ sandbox, namespace }, process.argv.slice(2)));
} finally {
  await sandbox.stop();
}
