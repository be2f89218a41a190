// Cross-origin rules: their XML, preflight requests, and the headers that they add to answers.
import type { Buckets } from '../objects/api.ts';
import { S3Error } from './errors.ts';
import type { Exchange } from './exchange.ts';
import type { Headers } from './headers.ts';
import { LIMITS } from './limits.ts';
import { allowOnly, childrenOf, type Element, integerOf, malformed, parseXml, textOf, toXml } from './xml.ts';

/** Named as in the XML. */
export type CorsRule = {
  ID: string | undefined;
  AllowedOrigin: string[];
  AllowedMethod: string[];
  AllowedHeader: string[];
  ExposeHeader: string[];
  MaxAgeSeconds: number | undefined;
};

interface Ask {
  origin: string;
  method: string;
  headers?: string[];
}

const METHODS = ['GET', 'HEAD', 'PUT', 'POST', 'DELETE'];
const VARY = 'Origin, Access-Control-Request-Headers, Access-Control-Request-Method';

function parseRule(element: Element): CorsRule {
  const values = (name: string, isValid: (value: string) => boolean): string[] =>
    childrenOf(element, name).map(({ text }) => {
      if (isValid(text.trim())) return text.trim();
      throw new S3Error('InvalidRequest', `"${text.slice(0, 100)}" is not a valid ${name}.`);
    });
  const isPattern = (value: string): boolean => /^[!-~]+$/.test(value) && value.split('*').length <= 2;
  const rule = {
    ID: textOf(element, 'ID'),
    AllowedOrigin: values('AllowedOrigin', isPattern),
    AllowedMethod: values('AllowedMethod', (method) => METHODS.includes(method)),
    AllowedHeader: values('AllowedHeader', isPattern),
    ExposeHeader: values('ExposeHeader', (name) => /^[\w.-]+$/.test(name)),
    MaxAgeSeconds: integerOf(element, 'MaxAgeSeconds'),
  };
  allowOnly(element, Object.keys(rule));
  if (rule.AllowedOrigin.length === 0 || rule.AllowedMethod.length === 0) {
    throw malformed('a CORSRule needs an AllowedOrigin and an AllowedMethod');
  }
  return rule;
}

export function parseCors(document: Buffer): CorsRule[] {
  const root = parseXml(document, 'CORSConfiguration');
  allowOnly(root, ['CORSRule']);
  if (root.children.length === 0 || root.children.length > LIMITS.corsRules) {
    throw malformed(`it must have from 1 to ${LIMITS.corsRules} rules`);
  }
  return root.children.map(parseRule);
}

export function corsXml(rules: CorsRule[]): string {
  return toXml('CORSConfiguration', { CORSRule: rules });
}

/** A pattern has at most one `*`. */
function matches(pattern: string, text: string): boolean {
  const [head = '', tail] = pattern.split('*');
  if (tail === undefined) return text === pattern;
  return text.length >= head.length + tail.length && text.startsWith(head) && text.endsWith(tail);
}

/** Adds the headers of the first rule that allows the request, and says whether there was one. */
export async function allowOrigin(
  buckets: Buckets,
  name: string,
  ask: Ask,
  exchange: Exchange,
): Promise<boolean> {
  // The sender is not known yet, so it may not make this site ask the root.
  const setting = (await buckets.known()).find((bucket) => bucket.name === name)?.settings.cors;
  const rules: CorsRule[] = JSON.parse(setting ?? '[]');
  const { origin, method, headers = [] } = ask;
  const rule = rules.find(
    ({ AllowedOrigin, AllowedMethod, AllowedHeader }) =>
      AllowedMethod.includes(method) &&
      AllowedOrigin.some((pattern) => matches(pattern, origin)) &&
      headers.every((header) => AllowedHeader.some((pattern) => matches(pattern.toLowerCase(), header))),
  );
  const answer = exchange.headers;
  answer.vary = VARY;
  if (!rule) return false;
  const anyone = rule.AllowedOrigin.includes('*');
  answer['access-control-allow-origin'] = anyone ? '*' : origin;
  answer['access-control-allow-methods'] = rule.AllowedMethod.join(', ');
  if (!anyone) answer['access-control-allow-credentials'] = 'true';
  if (headers.length > 0) answer['access-control-allow-headers'] = headers.join(', ');
  if (rule.ExposeHeader.length > 0) answer['access-control-expose-headers'] = rule.ExposeHeader.join(', ');
  if (rule.MaxAgeSeconds !== undefined) answer['access-control-max-age'] = rule.MaxAgeSeconds;
  return true;
}

export async function answerPreflight(
  buckets: Buckets,
  name: string,
  sent: Headers,
  exchange: Exchange,
): Promise<void> {
  const { origin, 'access-control-request-method': method } = sent;
  if (!origin || !method) {
    throw new S3Error('BadRequest', 'A preflight request needs Origin and Access-Control-Request-Method.');
  }
  const headers = sent['access-control-request-headers']?.toLowerCase().match(/[^\s,]+/g) ?? [];
  if (!(await allowOrigin(buckets, name, { origin, method, headers }, exchange))) {
    throw new S3Error(
      'AccessForbidden',
      'No CORS rule of the bucket allows this origin, method and headers.',
    );
  }
  exchange.send(200);
}
