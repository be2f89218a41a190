// The documents that a bucket can have. Each is checked when it is put, and kept as JSON at every site.
import type { BucketContext } from '../context.ts';
import { corsXml, parseCors } from '../cors.ts';
import { S3Error, type S3ErrorCode } from '../errors.ts';
import { lifecycleXml, parseLifecycle } from '../lifecycle.ts';
import { LIMITS } from '../limits.ts';
import { readDocument } from '../payload.ts';
import { parseTagging, taggingXml } from '../tags.ts';

interface Setting<T> {
  name: string;
  absent: S3ErrorCode;
  putStatus: number;
  parse(document: Buffer): T;
  render(value: T): string;
}

function operationsOf<T>({ name, absent, putStatus, parse, render }: Setting<T>) {
  return {
    get({ bucket, exchange }: BucketContext): void {
      const json = bucket.settings[name];
      if (json === undefined) throw new S3Error(absent, `The bucket has no ${name} configuration.`);
      exchange.sendXml(render(JSON.parse(json)));
    },
    async put(context: BucketContext): Promise<void> {
      const value = parse(await readDocument(context));
      await context.fog.buckets.configure(context.bucket.name, name, JSON.stringify(value));
      context.exchange.send(putStatus);
    },
    async delete({ fog, bucket, exchange }: BucketContext): Promise<void> {
      await fog.buckets.configure(bucket.name, name, undefined);
      exchange.send(204);
    },
  };
}

export const cors = operationsOf({
  name: 'cors',
  absent: 'NoSuchCORSConfiguration',
  putStatus: 200,
  parse: parseCors,
  render: corsXml,
});

export const lifecycle = operationsOf({
  name: 'lifecycle',
  absent: 'NoSuchLifecycleConfiguration',
  putStatus: 200,
  parse: parseLifecycle,
  render: lifecycleXml,
});

export const tagging = operationsOf({
  name: 'tagging',
  absent: 'NoSuchTagSet',
  putStatus: 204,
  parse: (document) => parseTagging(document, LIMITS.bucketTags),
  render: taggingXml,
});
