// The console of a local fog, which may also break it and read from it.
import { CALL_LIMIT_MS, type ConsoleSource } from '../console/source.ts';
import type { ObjectAt, ReadResult } from '../console/state.ts';
import { ofKind } from '../resources/resource.ts';
import { messageOf, UserError } from '../runtime/errors.ts';
import { S3Client } from '../s3/client.ts';
import { siteClient } from '../site/client.ts';
import { parsed } from '../site/documents.ts';
import { faultSchema } from './commands.ts';
import type { LocalFog } from './fog.ts';
import { type FogInfo, siteIn } from './fog-file.ts';
import type { Memory } from './memory.ts';

const READ_LIMIT_MS = 30_000;
/** A larger object is dropped once it has begun to come. */
const MOST_READ_BYTES = 64 * 2 ** 20;

export function consoleOf(fog: LocalFog, memory: Memory): ConsoleSource {
  const { token } = memory.state;
  return {
    token: async () => token,
    tokenCommand: 'fogtree console',
    async look() {
      const { plan, info } = fog;
      const { resources } = memory.state.wishes;
      return {
        name: ofKind(resources, 'FogNetwork')[0]?.metadata.name ?? 'fog',
        plan,
        resources,
        faults: fog.steering.faults,
        nodesOf: (site) =>
          (Object.hasOwn(info.sites, site) ? siteIn(info, site).nodes : [])
            .filter(({ pid }) => pid !== null)
            .map(({ api: url, pid }) => ({
              id: `${url} ${pid}`,
              api: siteClient({ url, token, timeoutMs: CALL_LIMIT_MS }),
            })),
      };
    },
    actions: {
      fault: (fault) => fog.fault(parsed(faultSchema, fault)),
      read: (object) => read(fog.info, object),
    },
  };
}

/** The time is that to the first byte. */
async function read(info: FogInfo, { site, bucket, key }: ObjectAt): Promise<ReadResult> {
  const s3 = new S3Client({ ...info, endpoint: siteIn(info, site).s3, timeoutMs: READ_LIMIT_MS });
  try {
    const startMs = performance.now();
    const response = await s3.open(bucket, key);
    const ms = performance.now() - startMs;
    if (Number(response.headers['content-length']) <= MOST_READ_BYTES) for await (const _ of response);
    return { source: String(response.headers['x-fogtree-source']), ms };
  } catch (cause) {
    throw new UserError(`${site}: ${messageOf(cause)}`, { cause });
  } finally {
    s3.close();
  }
}
