// Runs `fogtree bench operator` against a fog in the rig's cluster.
import { join } from 'node:path';
import { PROJECT } from '../../rig/programs.ts';
import { runInside, type Sandbox } from '../../rig/sandbox.ts';
import { filesOf } from './layout.ts';

/** In the sandbox, because the operator that it starts may dial the cluster's addresses. */
export function benchOperator(
  { sandbox, namespace }: { sandbox: Sandbox; namespace: string },
  args: string[],
) {
  const bench = [process.execPath, join(PROJECT, 'dist/cli/main.js'), 'bench', 'operator'];
  const target = [`--kubeconfig=${filesOf(sandbox).innerKubeconfig}`, `--namespace=${namespace}`];
  return runInside(sandbox, ['env', `--chdir=${PROJECT}`, ...bench, ...target, ...args], {
    timeoutMs: 1_200_000,
  });
}
