// `fogtree operator`: the Kubernetes operator, and the small commands that its chart runs.
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Api } from '../operator/kube/api.ts';
import { type Address, parseAddress } from '../peer/address.ts';
import { wholeNumber } from '../runtime/arguments.ts';
import { messageOf, UserError } from '../runtime/errors.ts';
import { counted } from '../topology/wording.ts';

interface ClusterOptions {
  namespace: string;
  kubeconfig?: string;
}

interface RunOptions extends ClusterOptions {
  image: string;
  settings?: string;
  listen: Address;
  console?: Address;
  leaseSeconds: number;
  logLevel: string;
}

const example = (line: string): string => `\nExample:\n  fogtree operator ${line}`;

export function registerOperator(program: Command): void {
  const operator = program
    .command('operator')
    .description('turn Kubernetes resources into site pods, a tree and status')
    .addHelpText('after', example('--namespace fog --image fogtree:0.1.0 --kubeconfig ~/.kube/config'));
  const inCluster = (name: string, isDefault = false): Command =>
    operator
      .command(name, { isDefault })
      .requiredOption('--namespace <name>', "the fog's namespace", namespaceName)
      .option('--kubeconfig <file>', "credentials for the cluster (default: the pod's service account)");

  inCluster('run', true)
    .description('run the operator until SIGINT or SIGTERM (the default)')
    .requiredOption('--image <image>', 'the image that site pods run')
    .option('--settings <file>', 'settings for every site, as the chart writes them')
    .addOption(
      new Option('--listen <host:port>', 'where to serve /metrics, /healthz and /readyz')
        .argParser(address)
        .default(address('127.0.0.1:8080'), '127.0.0.1:8080'),
    )
    .option('--console <host:port>', 'where to serve the live map (default: nowhere)', address)
    .option(
      '--lease-seconds <n>',
      'how long after the leader dies another takes over',
      wholeNumber(3, 600),
      15,
    )
    .addOption(
      new Option('--log-level <level>', 'the least that is logged')
        .choices(['debug', 'info', 'warn', 'error'])
        .default('info'),
    )
    .addHelpText('after', example('run --namespace fog --image fogtree:0.1.0 --kubeconfig ~/.kube/config'))
    .action(run);

  inCluster('check')
    .description('write an object at one site and read it at the others, as `helm test` does')
    .option('--timeout <seconds>', 'how long to wait for the fog', wholeNumber(1, 3600), 180)
    .addHelpText('after', example('check --namespace fog'))
    .action((options: ClusterOptions & { timeout: number }) =>
      withApi(options, async (api) => {
        const { checkRoundTrip } = await import('../operator/check.ts');
        await checkRoundTrip(api, 1000 * options.timeout, console.log);
      }),
    );

  inCluster('release')
    .description("take the operator's finalizer off every FogSite, as `helm uninstall` does")
    .addHelpText('after', example('release --namespace fog --kubeconfig ~/.kube/config'))
    .action((options: ClusterOptions) =>
      withApi(options, async (api) => {
        const { releaseAll } = await import('../operator/reconcile/finalizer.ts');
        console.log(`released ${counted(await releaseAll(api), 'FogSite')}`);
      }),
    );

  operator
    .command('crds')
    .description('print the CustomResourceDefinitions')
    .option('--out <dir>', 'write one file for each instead')
    .addHelpText('after', example('crds | kubectl apply --server-side -f -'))
    .action(crds);
}

async function run(options: RunOptions): Promise<void> {
  // V8 would let the heap reach four times what is live, and a pod pays for its peak.
  setFlagsFromString('--heap-growing-percent=30');
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop.abort());
  const [{ runOperator }, { openTransport }, { readSettings }, { pino }] = await Promise.all([
    import('../operator/operator.ts'),
    import('../operator/kube/transport.ts'),
    import('../operator/settings.ts'),
    import('pino'),
  ]);
  const log = pino(
    {
      level: options.logLevel,
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    process.stderr,
  );
  const settings = await readSettings(options.image, options.settings);
  await runOperator({
    ...options,
    transport: openTransport(options.kubeconfig),
    settings,
    log,
    signal: stop.signal,
  });
}

async function withApi(
  { namespace, kubeconfig }: ClusterOptions,
  work: (api: Api) => Promise<void>,
): Promise<void> {
  const [{ createApi }, { openTransport }] = await Promise.all([
    import('../operator/kube/api.ts'),
    import('../operator/kube/transport.ts'),
  ]);
  await work(createApi(openTransport(kubeconfig), namespace)).catch((cause) => {
    throw cause instanceof UserError
      ? cause
      : new UserError(`cannot use the API server: ${messageOf(cause)}`, { cause });
  });
}

async function crds({ out }: { out?: string }): Promise<void> {
  const files = (await import('../operator/crds/definitions.ts')).definitionFiles();
  if (out === undefined) return void process.stdout.write(Object.values(files).join('---\n'));
  try {
    await mkdir(out, { recursive: true });
    for (const [name, text] of Object.entries(files)) await writeFile(join(out, name), text);
  } catch (cause) {
    throw new UserError(`cannot write to ${out}: ${messageOf(cause)}`, { cause });
  }
}

function namespaceName(text: string): string {
  if (/^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/.test(text)) return text;
  throw new InvalidArgumentError('Expected lower-case letters, digits and hyphens.');
}

function address(text: string): Address {
  const parsed = parseAddress(text);
  if (!parsed) throw new InvalidArgumentError('Expected host:port, such as 127.0.0.1:8080.');
  return parsed;
}
