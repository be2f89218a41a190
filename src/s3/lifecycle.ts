// The XML of lifecycle rules. Those that would move objects to another storage class are refused.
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
const RULE_PARTS = [
  'ID',
  'Status',
  'Prefix',
  'Filter',
  'Expiration',
  'NoncurrentVersionExpiration',
  'AbortIncompleteMultipartUpload',
];

function invalid(message: string): S3Error {
  return new S3Error('InvalidArgument', message);
}

function daysOf(parent: Element, name: string): number | undefined {
  const days = integerOf(parent, name);
  if (days !== undefined && (days < 1 || days > LIMITS.ruleDays))
    throw invalid(`${name} must be from 1 to ${LIMITS.ruleDays}.`);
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

function parseExpiration(expiration: Element): Pick<LifecycleRule, 'days' | 'dateMs' | 'deleteMarkers'> {
  allowOnly(expiration, ['Days', 'Date', 'ExpiredObjectDeleteMarker']);
  if (expiration.children.length !== 1)
    throw malformed('an Expiration has one of Days, Date and ExpiredObjectDeleteMarker');
  const markers = textOf(expiration, 'ExpiredObjectDeleteMarker');
  if (markers !== undefined) return { deleteMarkers: markers.trim() === 'true' };
  const date = textOf(expiration, 'Date')?.trim();
  if (date === undefined) return { days: daysOf(expiration, 'Days') };
  const dateMs = /^\d{4}-\d\d-\d\d(T.*(Z|[+-]\d\d:\d\d))?$/.test(date) ? Date.parse(date) : Number.NaN;
  if (dateMs % DAY_MS !== 0) throw invalid('Date must be a midnight UTC, in ISO 8601.');
  return { dateMs };
}

function parseNoncurrent(action: Element): LifecycleRule['noncurrent'] {
  allowOnly(action, ['NoncurrentDays', 'NewerNoncurrentVersions']);
  return {
    days: daysOf(action, 'NoncurrentDays'),
    keptVersions: integerOf(action, 'NewerNoncurrentVersions'),
  };
}

function parseRule(rule: Element, index: number): LifecycleRule {
  if (rule.children.some(({ name }) => name.endsWith('Transition'))) throw notImplemented('transitions');
  allowOnly(rule, RULE_PARTS);
  const id = textOf(rule, 'ID') || `rule-${index + 1}`;
  if (id.length > LIMITS.ruleIdLength)
    throw invalid(`A rule's ID may have at most ${LIMITS.ruleIdLength} characters.`);
  const status = requiredText(rule, 'Status');
  if (status !== 'Enabled' && status !== 'Disabled') throw malformed('Status must be Enabled or Disabled');
  const filter = parseFilter(rule);
  checkKey(filter.prefix ?? '');
  const expiration = childOf(rule, 'Expiration');
  const abort = childOf(rule, 'AbortIncompleteMultipartUpload');
  const abortDays = abort && daysOf(abort, 'DaysAfterInitiation');
  const noncurrent = childOf(rule, 'NoncurrentVersionExpiration');
  if (!expiration && !abortDays && !noncurrent)
    throw new S3Error('InvalidRequest', 'A rule needs at least one action.');
  if (abortDays && (filter.tags.length > 0 || (filter.aboveBytes ?? filter.belowBytes) !== undefined)) {
    throw new S3Error('InvalidRequest', 'A rule that aborts uploads can filter only by prefix.');
  }
  return {
    id,
    enabled: status === 'Enabled',
    filter,
    ...(expiration && parseExpiration(expiration)),
    abortDays,
    noncurrent: noncurrent && parseNoncurrent(noncurrent),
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

function expirationXml({ days, dateMs, deleteMarkers }: LifecycleRule): XmlFields | undefined {
  if (days !== undefined) return { Days: days };
  if (dateMs !== undefined) return { Date: new Date(dateMs).toISOString() };
  return deleteMarkers === undefined ? undefined : { ExpiredObjectDeleteMarker: deleteMarkers };
}

function ruleXml(rule: LifecycleRule): XmlFields {
  const { id, enabled, filter, abortDays, noncurrent } = rule;
  return {
    ID: id,
    ...filterXml(filter),
    Status: enabled ? 'Enabled' : 'Disabled',
    Expiration: expirationXml(rule),
    NoncurrentVersionExpiration: noncurrent && {
      NoncurrentDays: noncurrent.days,
      NewerNoncurrentVersions: noncurrent.keptVersions,
    },
    AbortIncompleteMultipartUpload: abortDays && { DaysAfterInitiation: abortDays },
  };
}

export function lifecycleXml(rules: LifecycleRule[]): string {
  return toXml('LifecycleConfiguration', { Rule: rules.map(ruleXml) });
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
