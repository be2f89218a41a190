// XML in and out. What comes in is bounded in depth and count, and can declare no entities.
import { SaxesParser } from 'saxes';
import { S3Error } from './errors.ts';
import { LIMITS } from './limits.ts';

export const XML_PROLOG = '<?xml version="1.0" encoding="UTF-8"?>\n';
const NAMESPACE = ' xmlns="http://s3.amazonaws.com/doc/2006-03-01/"';

/** An array repeats its element, and `undefined` leaves it out. */
export type XmlValue = string | number | boolean | undefined | readonly XmlValue[] | XmlFields;
export interface XmlFields {
  [name: string]: XmlValue;
}

export interface Element {
  name: string;
  text: string;
  children: Element[];
}

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };
const NEEDS_ESCAPE = /[&<>"\p{Cc}\u2028\ufffe\uffff]/gu;
const utf8 = new TextDecoder('utf-8', { fatal: true });

function escapeText(text: string): string {
  return text.replace(NEEDS_ESCAPE, (character) => ENTITIES[character] ?? `&#${character.charCodeAt(0)};`);
}

function render(name: string, value: XmlValue, attributes = ''): string {
  if (value === undefined) return '';
  let content = '';
  if (Array.isArray(value)) {
    for (const item of value) content += render(name, item);
    return content;
  }
  if (typeof value !== 'object') content = escapeText(String(value));
  else for (const [child, item] of Object.entries(value)) content += render(child, item);
  return `<${name}${attributes}>${content}</${name}>`;
}

export function toXml(root: string, content: XmlValue): string {
  return render(root, content, NAMESPACE);
}

/** An error has no namespace, and must parse whatever it quotes: XML 1.0 cannot hold most control characters. */
export function errorXml({ code, message, details }: S3Error, requestId: string): string {
  const fields = { Code: code, Message: message, ...details, RequestId: requestId };
  return render('Error', fields).replace(/&#\d+;/g, '\ufffd');
}

export function malformed(reason: string): S3Error {
  return new S3Error('MalformedXML', `The XML is not valid: ${reason}.`);
}

export function parseXml(bytes: Uint8Array, rootName: string): Element {
  const top: Element = { name: '', text: '', children: [] };
  const open = [top];
  let count = 0;
  const current = (): Element => open.at(-1) ?? top;
  const addText = (text: string): void => {
    current().text += text;
  };
  const parser = new SaxesParser({ position: false });
  parser.on('doctype', () => {
    throw malformed('it has a DOCTYPE');
  });
  parser.on('opentag', ({ name }) => {
    if (open.length > LIMITS.xmlDepth) throw malformed(`it is nested more than ${LIMITS.xmlDepth} deep`);
    if (++count > LIMITS.xmlElements) throw malformed(`it has more than ${LIMITS.xmlElements} elements`);
    const element = { name: name.slice(name.indexOf(':') + 1), text: '', children: [] };
    current().children.push(element);
    open.push(element);
  });
  parser.on('closetag', () => open.pop());
  parser.on('text', addText);
  parser.on('cdata', addText);
  try {
    parser.write(utf8.decode(bytes)).close();
  } catch (error) {
    throw error instanceof S3Error ? error : malformed('it is not well-formed UTF-8 XML');
  }
  const [root] = top.children;
  if (root?.name !== rootName) throw malformed(`its root must be ${rootName}`);
  return root;
}

export function childrenOf(parent: Element, name: string): Element[] {
  return parent.children.filter((child) => child.name === name);
}

export function childOf(parent: Element, name: string): Element | undefined {
  const [child, second] = childrenOf(parent, name);
  if (second) throw malformed(`${parent.name} has more than one ${name}`);
  return child;
}

export function textOf(parent: Element, name: string): string | undefined {
  const child = childOf(parent, name);
  if (child) allowOnly(child, []);
  return child?.text;
}

export function requiredText(parent: Element, name: string): string {
  const text = textOf(parent, name);
  if (text === undefined) throw malformed(`${parent.name} needs a ${name}`);
  return text;
}

export function integerOf(parent: Element, name: string): number | undefined {
  const text = textOf(parent, name)?.trim();
  if (text !== undefined && !/^-?\d{1,15}$/.test(text)) throw malformed(`${name} must be an integer`);
  return text === undefined ? undefined : Number(text);
}

/** An element that we skipped in silence could be a condition or a filter that its sender relies on. */
export function allowOnly(parent: Element, names: readonly string[]): void {
  const stranger = parent.children.find((child) => !names.includes(child.name));
  if (stranger) throw malformed(`${parent.name} cannot hold ${stranger.name.slice(0, 64)}`);
}
