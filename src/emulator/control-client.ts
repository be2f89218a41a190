// Sends commands to the fog that is running in a directory.
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { systemCode, UserError } from '../runtime/errors.ts';
import type { FogCommands } from './commands.ts';
import { type FogInfo, notRunning, readFogFile } from './fog-file.ts';

/** A command may have to start sites. */
const TIMEOUT_MS = 180_000;

export interface RemoteFog extends FogCommands {
  /** As it was when the connection was made. */
  info: FogInfo;
}

export async function connectToFog(dir: string): Promise<RemoteFog> {
  const info = await readFogFile(dir);

  async function call<T>(name: keyof FogCommands, body: object): Promise<T> {
    const headers = { authorization: `Bearer ${info.token}`, 'content-type': 'application/json' };
    const options = { method: 'POST', headers, agent: false, signal: AbortSignal.timeout(TIMEOUT_MS) };
    const answer = await new Promise((resolve, reject) => {
      request(`${info.control}/v1/${name}`, options, (response) =>
        response.statusCode === 401 ? reject(new Error('another fog has the port')) : resolve(json(response)),
      )
        .on('error', reject)
        .end(JSON.stringify(body));
    }).catch((error) => {
      // An `up` that was killed leaves its file behind.
      if (systemCode(error) !== 'ABORT_ERR') throw notRunning(dir);
      throw new UserError(`the fog in ${dir} did not answer in ${TIMEOUT_MS / 1000} s`);
    });
    const { result, error } = answer as { result: T; error?: string };
    if (error !== undefined) throw new UserError(error);
    return result;
  }

  return {
    info,
    status: () => call('status', {}),
    apply: (resources) => call('apply', { resources }),
    delete: (references, options) => call('delete', { references, ...options }),
    fault: (fault) => call('fault', fault),
    credentials: (key) => call('credentials', { key }),
  };
}
