// The argument with which a command names an object.
import { UserError } from '../runtime/errors.ts';
import { quoted } from '../topology/wording.ts';

export function parseObjectUrl(text: string): { bucket: string; key: string } {
  const [, bucket, key] = /^s3:\/\/([^/]+)\/(.+)$/s.exec(text) ?? [];
  if (!bucket || !key) throw new UserError(`expected s3://BUCKET/KEY, not ${quoted(text)}`);
  return { bucket, key };
}
