// The real kubectl and helm, aimed at one cluster and namespace.
import { programPath, run } from '../../rig/programs.ts';
import type { Sandbox } from '../../rig/sandbox.ts';
import { filesOf } from './layout.ts';

export function clientsOf(sandbox: Sandbox, namespace = 'default') {
  const target = [`--kubeconfig=${filesOf(sandbox).kubeconfig}`, `--namespace=${namespace}`];
  const call = (program: string, args: string[], input?: string) =>
    run([programPath(program), ...target, ...args], { input, env: { HOME: sandbox.directory } });

  return {
    kubectl: (...args: string[]) => call('kubectl', args),
    helm: (...args: string[]) => call('helm', args),
    get: async (kind: string, name: string) =>
      JSON.parse(await call('kubectl', ['get', kind, name, '-o=json'])),
    list: async (kind: string, ...args: string[]) =>
      JSON.parse(await call('kubectl', ['get', kind, ...args, '-o=json'])).items,
    apply: (...items: object[]) =>
      call('kubectl', ['apply', '--filename=-'], JSON.stringify({ apiVersion: 'v1', kind: 'List', items })),
    /** A JSON merge patch. */
    patch: (kind: string, name: string, patch: object) =>
      call('kubectl', ['patch', kind, name, '--type=merge', `--patch=${JSON.stringify(patch)}`]),
  };
}
