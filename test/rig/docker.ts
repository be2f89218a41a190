// A real Docker engine in a sandbox, with its own socket, configuration and data.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { flags, startDaemon, stopDaemon, untilServing, writeConfig } from './daemons.ts';
import { type RunOptions, run } from './programs.ts';
import type { Sandbox } from './sandbox.ts';

export interface Engine {
  socket: string;
  /** The `docker` command, aimed at this engine. */
  docker(args: string[], options?: RunOptions): Promise<string>;
  stop(): Promise<void>;
}

/** Give `dataRoot` to keep images and layers between runs. Engines that share one take turns. */
export async function startDocker(
  sandbox: Sandbox,
  dataRoot = join(sandbox.directory, 'docker/data'),
): Promise<Engine> {
  const home = join(sandbox.directory, 'docker');
  const socket = join(home, 'socket');
  mkdirSync(dataRoot, { recursive: true });
  startDaemon(sandbox, 'dockerd', [
    ...['flock', '--no-fork', `${dataRoot}.lock`, 'dockerd'],
    ...flags({
      'config-file': writeConfig(sandbox, 'docker/daemon.json', {}),
      host: `unix://${socket}`,
      'data-root': dataRoot,
      'exec-root': '/run/docker',
      pidfile: '/run/docker.pid',
      'cgroup-parent': '/docker',
      'oom-score-adjust': 0,
    }),
  ]);

  const docker: Engine['docker'] = (args, options) =>
    run(['docker', `--host=unix://${socket}`, `--config=${home}`, ...args], options);
  await untilServing(sandbox, 'dockerd', () => docker(['info']));
  return { socket, docker, stop: () => stopDaemon(sandbox, 'dockerd') };
}
