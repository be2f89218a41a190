// The XML of lifecycle rules. Rules that expire objects or abort uploads are kept; any other kind is refused.
import type { Bucket, ObjectSummary } from '../objects/api.ts';
import { DAY_MS, expiryOf, type LifecycleRule } from '../objects/expiry-rules.ts';
import { notImplemented, S3Error } from './errors.ts';
import { LIMITS } from './limits.ts';
import { encodeComponent } from './sigv4.ts';
import { checkedTags, parseTag, type Tags, tagsXml } from './tags.ts';
import { checkKey } from './target.ts';
import {
  allowOnly,
  childOf,
  childrenOf,
  type Element,
  integerOf,
  malformed,
  parseXml,
  requiredText,
  textOf,
  toXml,
  type XmlFields,
} from './xml.ts';

const PREDICATES = ['Prefix', 'Tag', 'ObjectSizeGreaterThan', 'ObjectSizeLessThan'];
const RULE_PARTS = ['ID', 'Status', 'Prefix', 'Filter', 'Expiration', 'AbortIncompleteMultipartUpload'];
const UNSUPPORTED = /^(Transition|NoncurrentVersion.*|ExpiredObjectDeleteMarker)$/;
const MAX_ID_LENGTH = 255;
const MAX_DAYS = 1_000_000;

function invalid(message: string): S3Error {
  return new S3Error('InvalidArgument', message);
}

function allowSupported(parent: Element, names: readonly string[]): void {
  const unsupported = parent.children.find(({ name }) => UNSUPPORTED.test(name));
  if (unsupported) throw notImplemented(`${unsupported.name} in a lifecycle rule`);
  allowOnly(parent, names);
}

function daysOf(parent: Element, name: string): number | undefined {
  const days = integerOf(parent, name);
  if (days !== undefined && (days < 1 || days > MAX_DAYS))
    throw invalid(`${name} must be from 1 to ${MAX_DAYS}.`);
  return days;
}

function parseFilter(rule: Element): LifecycleRule['filter'] {
  const filter = childOf(rule, 'Filter');
  if (!filter) return { prefix: requiredText(rule, 'Prefix'), tags: [], bare: true };
  if (childOf(rule, 'Prefix')) throw malformed('a Rule has a Filter or a Prefix, not both');
  if (filter.children.length > 1) throw malformed('a Filter joins its predicates with And');
  const predicates = childOf(filter, 'And') ?? filter;
  allowOnly(predicates, PREDICATES);
  const aboveBytes = integerOf(predicates, 'ObjectSizeGreaterThan');
  const belowBytes = integerOf(predicates, 'ObjectSizeLessThan');
  if ((aboveBytes ?? 0) < 0 || (belowBytes ?? Number.POSITIVE_INFINITY) <= (aboveBytes ?? 0)) {
    throw invalid('No object can have a size within the bounds of the Filter.');
  }
  const tags = checkedTags(childrenOf(predicates, 'Tag').map(parseTag), LIMITS.objectTags);
  return { prefix: textOf(predicates, 'Prefix'), tags, aboveBytes, belowBytes };
}

function parseExpiration(expiration: Element): Pick<LifecycleRule, 'days' | 'dateMs'> {
  allowSupported(expiration, ['Days', 'Date']);
  if (expiration.children.length !== 1) throw malformed('an Expiration has either Days or a Date');
  const date = textOf(expiration, 'Date')?.trim();
  if (date === undefined) return { days: daysOf(expiration, 'Days') };
  const dateMs = /^\d{4}-\d\d-\d\d(T.*(Z|[+-]\d\d:\d\d))?$/.test(date) ? Date.parse(date) : Number.NaN;
  if (dateMs % DAY_MS !== 0) throw invalid('Date must be a midnight UTC, in ISO 8601.');
  return { dateMs };
}

function parseRule(rule: Element, index: number): LifecycleRule {
  allowSupported(rule, RULE_PARTS);
  const id = textOf(rule, 'ID') || `rule-${index + 1}`;
  if (id.length > MAX_ID_LENGTH) throw invalid(`A rule's ID may have at most ${MAX_ID_LENGTH} characters.`);
  const status = requiredText(rule, 'Status');
  if (status !== 'Enabled' && status !== 'Disabled') throw malformed('Status must be Enabled or Disabled');
  const filter = parseFilter(rule);
  checkKey(filter.prefix ?? '');
  const expiration = childOf(rule, 'Expiration');
  const abort = childOf(rule, 'AbortIncompleteMultipartUpload');
  const abortDays = abort && daysOf(abort, 'DaysAfterInitiation');
  if (!expiration && !abortDays) throw new S3Error('InvalidRequest', 'A rule needs at least one action.');
  if (abortDays && (filter.tags.length > 0 || (filter.aboveBytes ?? filter.belowBytes) !== undefined)) {
    throw new S3Error('InvalidRequest', 'A rule that aborts uploads can filter only by prefix.');
  }
  return {
    id,
    enabled: status === 'Enabled',
    filter,
    ...(expiration && parseExpiration(expiration)),
    abortDays,
  };
}

export function parseLifecycle(document: Buffer): LifecycleRule[] {
  const root = parseXml(document, 'LifecycleConfiguration');
  allowOnly(root, ['Rule']);
  const rules = root.children.map(parseRule);
  if (rules.length === 0) throw malformed('it needs a Rule');
  if (new Set(rules.map(({ id }) => id)).size < rules.length) throw invalid('Two rules have the same ID.');
  return rules;
}

function filterXml({ prefix, tags, aboveBytes, belowBytes, bare }: LifecycleRule['filter']): XmlFields {
  if (bare) return { Prefix: prefix };
  const count = [prefix, aboveBytes, belowBytes, ...tags].filter(
    (predicate) => predicate !== undefined,
  ).length;
  const predicates = {
    Prefix: prefix,
    Tag: tagsXml(tags),
    ObjectSizeGreaterThan: aboveBytes,
    ObjectSizeLessThan: belowBytes,
  };
  return { Filter: count > 1 ? { And: predicates } : predicates };
}

export function lifecycleXml(rules: LifecycleRule[]): string {
  return toXml('LifecycleConfiguration', {
    Rule: rules.map(({ id, enabled, filter, days, dateMs, abortDays }) => ({
      ID: id,
      ...filterXml(filter),
      Status: enabled ? 'Enabled' : 'Disabled',
      Expiration: dateMs === undefined ? days && { Days: days } : { Date: new Date(dateMs).toISOString() },
      AbortIncompleteMultipartUpload: abortDays && { DaysAfterInitiation: abortDays },
    })),
  });
}

export function expirationHeader(
  bucket: Bucket,
  object: Omit<ObjectSummary, 'version'>,
  tags: Tags,
): Record<string, string> | undefined {
  const expiry = expiryOf(bucket, object, tags);
  if (!expiry) return undefined;
  const date = new Date(expiry.atMs).toUTCString();
  return { 'x-amz-expiration': `expiry-date="${date}", rule-id="${encodeComponent(expiry.ruleId)}"` };
}
