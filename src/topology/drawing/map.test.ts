import { XMLValidator } from 'fast-xml-parser';
import { parseHTML } from 'linkedom';
import { expect, test } from 'vitest';
import { PAPER_NETWORK } from '../../../test/support/networks.ts';
import { buildTree } from '../build-tree.ts';
import { drawTree } from './map.ts';

function draw(network, title = 'Test') {
  const svg = drawTree(network, buildTree(network, { algorithm: 'shortest' }), { title, subtitle: '' });
  expect(XMLValidator.validate(svg)).toBe(true);
  expect(svg).not.toMatch(/NaN|undefined|Infinity/);
  const root = parseHTML(svg).document.querySelector('svg');
  const number = (element, name) => Number(element.getAttribute(name));
  const dots = [...root.querySelectorAll('circle > title')].map(({ textContent, parentNode }) => [
    textContent.split(':')[0],
    {
      x: number(parentNode, 'cx') / number(root, 'width'),
      y: number(parentNode, 'cy') / number(root, 'height'),
    },
  ]);
  expect(dots.filter(([, { x, y }]) => x > 0 && x < 1 && y > 0 && y < 1)).toHaveLength(network.sites.length);
  return {
    dots: Object.fromEntries(dots),
    texts: [...root.querySelectorAll('text')].map((t) => t.textContent),
  };
}

const chain = (places) => ({
  sites: places.map(([latitude, longitude], index) => ({
    name: `s${index}`,
    coordinates: { latitude, longitude },
  })),
  links: places.slice(1).map((_, index) => ({ from: `s${index}`, to: `s${index + 1}`, rttMs: 12 })),
  routing: 'shortest',
});

test.each([
  ['a region', [48, 2], [43, 7]],
  ['the world', [40, -100], [-33, 150]],
  ['across the 180th meridian', [-13, 178], [-21, -175]],
])('on a map of %s, north is up and east is right', (_, ...places) => {
  const { dots, texts } = draw(chain(places));
  expect(dots.s0.x).toBeLessThan(dots.s1.x);
  expect(dots.s0.y).toBeLessThan(dots.s1.y);
  expect(texts).toEqual(expect.arrayContaining(['s0', 's1', '12.0 ms']));
});

test('one site, and several in one place, are on the page', () => {
  for (const count of [1, 3]) expect(draw(chain(Array(count).fill([10, 10]))).texts).toContain('s0');
});

test('without coordinates, sites stand in columns by depth', () => {
  const { dots, texts } = draw(PAPER_NETWORK);
  expect(dots.lyon.x).toBeLessThan(dots.paris.x);
  expect(dots.paris.x).toBeLessThan(dots.rennes.x);
  expect(dots.toulouse.x).toBe(dots.rennes.x);
  expect(texts).toEqual(expect.arrayContaining(PAPER_NETWORK.sites.map(({ name }) => name)));
});

test('a title stays text', () => {
  expect(draw(PAPER_NETWORK, '<script>"&').texts).toContain('<script>"&');
});
