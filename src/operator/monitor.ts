// The operator's probes and metrics.
import { createServer } from 'node:http';
import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import type { Address } from '../peer/address.ts';
import { listen } from '../peer/listen.ts';

export type Metrics = ReturnType<typeof createMetrics>;

export function createMetrics() {
  const registry = new Registry();
  collectDefaultMetrics({ register: registry });
  const named = <const Label extends string>(name: string, help: string, ...labelNames: Label[]) => ({
    name: `fogtree_operator_${name}`,
    help,
    labelNames,
    registers: [registry],
  });
  return {
    registry,
    leader: new Gauge(named('leader', '1 while this replica holds the lease')),
    epoch: new Gauge(named('plan_epoch', 'Epoch of the latest plan')),
    sites: new Gauge(named('sites', 'Sites in the plan', 'state')),
    rejected: new Gauge(named('rejected_resources', 'Resources whose latest spec was not accepted')),
    queueDepth: new Gauge(named('queue_depth', 'Tasks that wait for their turn')),
    reconcileSeconds: new Histogram({
      ...named('reconcile_duration_seconds', 'Time to run a task', 'task'),
      buckets: [0.001, 0.01, 0.1, 1, 10],
    }),
    reconcileErrors: new Counter(named('reconcile_errors_total', 'Tasks that failed', 'task')),
    apiRequests: new Counter(named('api_requests_total', 'Answers from the API server', 'method', 'status')),
  };
}

export interface Monitor {
  address: Address;
  close(): void;
}

/** Liveness asks only that the process answers: a restart does not bring the API server back. */
export async function startMonitor(
  at: Address,
  { registry }: Metrics,
  isReady: () => boolean,
): Promise<Monitor> {
  async function answer(path: string | undefined): Promise<[status: number, body: string]> {
    if (path === '/metrics') return [200, await registry.metrics()];
    if (path === '/healthz') return [200, 'ok\n'];
    if (path === '/readyz') return isReady() ? [200, 'ok\n'] : [503, 'the API server has not answered yet\n'];
    return [404, 'there are /metrics, /healthz and /readyz\n'];
  }

  const server = createServer((request, response) => {
    answer(request.url?.split('?')[0]).then(
      ([status, body]) => response.writeHead(status, { 'content-type': registry.contentType }).end(body),
      () => response.writeHead(500).end(),
    );
  });
  return {
    address: await listen(server, at, 'probes and metrics'),
    close: () => server.close().closeAllConnections(),
  };
}
