// The process in which `fogtree check` reads the data, since LMDB may crash on a damaged file.
import { FogError, UserError } from '../../runtime/errors.ts';
import { type CheckReport, checkData } from './check.ts';
import { type DataLocation, inspect } from './inspect.ts';

export type Verdict = { report: CheckReport } | { error: string };

async function judge(location: DataLocation): Promise<Verdict> {
  try {
    return { report: await checkData(await inspect(location)) };
  } catch (error) {
    if (error instanceof UserError || error instanceof FogError) return { error: error.message };
    throw error;
  }
}

process.once('disconnect', () => process.exit());
process.once('message', async (location: DataLocation) => {
  process.send?.(await judge(location), () => process.exit());
});
