// Tag sets, from XML or the `x-amz-tagging` header.
import type { Attributes } from '../store/attributes.ts';
import { S3Error } from './errors.ts';
import type { Headers } from './headers.ts';
import { LIMITS } from './limits.ts';
import { parsePairs } from './target.ts';
import { allowOnly, childOf, type Element, malformed, parseXml, requiredText, toXml } from './xml.ts';

export type Tags = Attributes['tags'];

/** Sorted by key, as S3 returns them. */
export function checkedTags(tags: Tags, maxTags: number): Tags {
  const refuse = (reason: string): never => {
    throw new S3Error('InvalidTag', reason);
  };
  if (tags.length > maxTags) refuse(`There may be at most ${maxTags} tags.`);
  if (new Map(tags).size < tags.length) refuse('Two tags have the same key.');
  for (const [key, value] of tags) {
    if (key === '' || key.length > LIMITS.tagKeyLength) {
      refuse(`A tag's key must have from 1 to ${LIMITS.tagKeyLength} characters.`);
    }
    if (value.length > LIMITS.tagValueLength) {
      refuse(`A tag's value may have at most ${LIMITS.tagValueLength} characters.`);
    }
    if (/[\p{Cc}\ufffe\uffff]/u.test(key + value)) refuse('A tag may not have control characters.');
  }
  return tags.sort(([a], [b]) => (a < b ? -1 : 1));
}

export function tagsOfHeader(headers: Headers): Tags {
  const header = headers['x-amz-tagging'];
  return header ? checkedTags(parsePairs(header), LIMITS.objectTags) : [];
}

export function parseTag(tag: Element): Tags[number] {
  return [requiredText(tag, 'Key'), requiredText(tag, 'Value')];
}

export function parseTagging(document: Buffer, maxTags: number): Tags {
  const tagSet = childOf(parseXml(document, 'Tagging'), 'TagSet');
  if (!tagSet) throw malformed('Tagging needs a TagSet');
  allowOnly(tagSet, ['Tag']);
  return checkedTags(tagSet.children.map(parseTag), maxTags);
}

export function tagsXml(tags: Tags): { Key: string; Value: string }[] {
  return tags.map(([Key, Value]) => ({ Key, Value }));
}

export function taggingXml(tags: Tags): string {
  return toXml('Tagging', { TagSet: { Tag: tagsXml(tags) } });
}
