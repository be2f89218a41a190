// The servers that S3 is measured beside. Each listens on loopback only.
import { randomBytes } from 'node:crypto';
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { freePort } from '../../emulator/ports.ts';
import type { Child } from '../../emulator/process/children.ts';
import { packageFile } from '../../runtime/package.ts';
import { type ClientOptions, S3Client } from '../../s3/client.ts';
import type { Stage } from '../stage/stage.ts';

const HOST = '127.0.0.1';

export interface Server {
  child: Child;
  url: string;
}

/** One process, which serves the files of the stage's directory. */
export async function startNginx(stage: Stage): Promise<Server> {
  const url = `http://${HOST}:${await freePort()}`;
  const temporaries = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path tmp;`,
  );
  const config = `
    daemon off; master_process off; pid nginx.pid; events {}
    http {
      access_log off; sendfile on; tcp_nopush on; keepalive_requests 1000000000; ${temporaries.join(' ')}
      server { listen ${new URL(url).host}; root .; }
    }`;
  await writeFile(join(stage.dir, 'nginx.conf'), config);
  const child = await stage.start(
    'nginx',
    ['nginx', '-p', stage.dir, '-c', 'nginx.conf', '-e', 'stderr'],
    () => fetch(url),
  );
  return { child, url };
}

export async function startPlainServer(stage: Stage): Promise<Server> {
  const [dir, port] = [join(stage.dir, 'plain'), await freePort()];
  const url = `http://${HOST}:${port}`;
  await mkdir(dir);
  const program = packageFile('dist/bench/s3/plain-server.js');
  return {
    url,
    child: await stage.start('plain', [process.execPath, program, dir, String(port)], () => fetch(url)),
  };
}

/** `weed server` with its defaults, but for its ports, a key, and no telemetry. */
export async function startSeaweedFs(
  stage: Stage,
  weed: string,
): Promise<{ child: Child; s3: ClientOptions }> {
  const [dir, config] = [join(stage.dir, 'seaweedfs'), join(stage.dir, 'seaweedfs.json')];
  const key = { accessKeyId: 'bench', secretAccessKey: randomBytes(20).toString('hex') };
  const credentials = [{ accessKey: key.accessKeyId, secretKey: key.secretAccessKey }];
  await mkdir(dir);
  await writeFile(
    config,
    JSON.stringify({ identities: [{ name: 'bench', credentials, actions: ['Admin'] }] }),
  );
  const s3Port = await freePort();
  const flags = [
    `-dir=${dir}`,
    `-ip=${HOST}`,
    `-ip.bind=${HOST}`,
    '-master.telemetry=false',
    '-volume.max=32',
  ];
  flags.push('-master.volumeSizeLimitMB=2048', '-s3', `-s3.config=${config}`, `-s3.port=${s3Port}`);
  flags.push('-s3.port.iceberg=0', '-s3.port.lance=0');
  for (const part of ['master', 'volume', 'filer']) flags.push(`-${part}.port=${await freePort()}`);
  for (const part of ['master', 'volume', 'filer', 's3'])
    flags.push(`-${part}.port.grpc=${await freePort()}`);
  const s3 = { ...key, endpoint: `http://${HOST}:${s3Port}` };
  const client = new S3Client(s3);
  const child = await stage
    .start('seaweedfs', [weed, 'server', ...flags], () => client.call({ method: 'GET' }))
    .finally(() => client.close());
  return { child, s3 };
}
