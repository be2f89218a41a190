// A site's volume. Its name is kept in the site's folder on this machine, so a new folder means a new volume.
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { UserError } from '../../runtime/errors.ts';
import { replaceFile } from '../../store/private-file.ts';
import { type Engine, hasStatus, refusal, SITE_LABEL } from './engine.ts';

export interface Volume {
  name: string;
  /** On the engine's machine. */
  mountpoint: string;
}

const fileIn = (dir: string): string => join(dir, 'volume');

export async function volumeNameIn(dir: string): Promise<string | undefined> {
  return existsSync(fileIn(dir)) ? (await readFile(fileIn(dir), 'utf8')).trim() : undefined;
}

/** A volume that has gone is not made again: the engine may simply be another one than last time. */
export async function volumeOf({ docker, labels }: Engine, site: string, dir: string): Promise<Volume> {
  const known = await volumeNameIn(dir);
  const name = known || `fogtree-${site}-${randomBytes(4).toString('hex')}`;
  if (!known) {
    const Labels = { ...labels, [SITE_LABEL]: site };
    await docker.createVolume({ Name: name, Labels }).catch(refusal(`make the volume ${name}`));
    await replaceFile(fileIn(dir), `${name}\n`);
  }
  const { Mountpoint } = await docker
    .getVolume(name)
    .inspect()
    .catch((error) => {
      if (!hasStatus(error, 404)) return refusal(`find the volume ${name}`)(error);
      throw new UserError(
        `this engine has no volume ${name}, which held the data of ${site}; to start it empty, delete ${fileIn(dir)}`,
      );
    });
  return { name, mountpoint: Mountpoint };
}
