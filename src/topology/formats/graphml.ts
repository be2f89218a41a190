// Reads GraphML, as the Internet Topology Zoo, NetworkX, igraph, Gephi and yEd write it.
import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { messageOf, UserError } from '../../runtime/errors.ts';
import type { Draft } from '../draft.ts';
import { type Attributes, attributesOf, draftLink, draftSite } from './attributes.ts';

/** Attributes are under `@name`, text is under `#text`, and child elements are lists under their tag. */
interface Element {
  [name: string]: string | Element[] | undefined;
}

const parser = new XMLParser({
  ignoreAttributes: false,
  attributeNamePrefix: '@',
  removeNSPrefix: true,
  parseTagValue: false,
  alwaysCreateTextNode: true,
  htmlEntities: true,
  isArray: (_name, _path, _isLeaf, isAttribute) => !isAttribute,
});

export function readGraphml(text: string): Draft {
  const [root] = children(parseXml(text), 'graphml');
  if (!root) throw new UserError('it is XML but not GraphML: there is no <graphml> element');
  const graphs = children(root, 'graph');
  const [graph] = graphs;
  if (!graph || graphs.length > 1) throw new UserError(`expected one <graph>, found ${graphs.length}`);
  const nodes = children(graph, 'node');
  if (children(graph, 'hyperedge').length > 0 || nodes.some((node) => children(node, 'graph').length > 0)) {
    throw new UserError('hyperedges and nested graphs are not supported; export a flat graph');
  }
  const [ofNode, ofEdge] = [attributeReader(root, 'node'), attributeReader(root, 'edge')];
  return {
    sites: nodes.map((node) => draftSite(field(node, '@id'), ofNode(node))),
    links: children(graph, 'edge').map((edge) =>
      draftLink(field(edge, '@source'), field(edge, '@target'), ofEdge(edge)),
    ),
    routing: 'shortest',
  };
}

function parseXml(text: string): Element {
  if (text.includes('<!ENTITY')) throw new UserError('XML entity declarations are not supported');
  const xml = text.trimStart();
  const verdict = XMLValidator.validate(xml);
  if (verdict !== true) {
    const blankLines = text.slice(0, text.length - xml.length).split('\n').length - 1;
    const cause = verdict.err.msg.replace(/\s+/g, ' ').slice(0, 200);
    throw new UserError(`line ${verdict.err.line + blankLines}: bad XML: ${cause}`);
  }
  try {
    return parser.parse(xml) as Element;
  } catch (error) {
    throw new UserError(`bad XML: ${messageOf(error)}`);
  }
}

/** A `<key>` gives an attribute its name and its default, and `<data>` refers to the key by id. */
function attributeReader(root: Element, kind: 'node' | 'edge'): (element: Element) => Attributes {
  const keys = children(root, 'key').filter((key) => [kind, 'all'].includes(field(key, '@for') ?? 'all'));
  const names = new Map(keys.map((key) => [field(key, '@id'), field(key, '@attr.name')]));
  const entry = (id: string | undefined, value: Element): [string, string] => [
    names.get(id) ?? id ?? '',
    field(value, '#text') ?? '',
  ];
  const defaults = keys.flatMap((key) =>
    children(key, 'default').map((value) => entry(field(key, '@id'), value)),
  );
  return (element) =>
    attributesOf([
      ...defaults,
      ['label', drawnLabel(element) ?? ''],
      ...children(element, 'data').map((data) => entry(field(data, '@key'), data)),
    ]);
}

/** yEd keeps a node's label inside its drawing. */
function drawnLabel(node: Element): string | undefined {
  const shapes = children(node, 'data').flatMap((data) =>
    Object.keys(data).flatMap((tag) => children(data, tag)),
  );
  const [label] = shapes.flatMap((shape) => children(shape, 'NodeLabel'));
  return label && field(label, '#text');
}

function children(element: Element, tag: string): Element[] {
  const value = element[tag];
  return Array.isArray(value) ? value : [];
}

function field(element: Element, name: string): string | undefined {
  const value = element[name];
  return typeof value === 'string' ? value : undefined;
}
