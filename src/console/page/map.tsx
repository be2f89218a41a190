// The fog, on a map or as a tree. It pans and zooms, and a site or a wire that is picked gets a card.
import { select } from 'd3-selection';
import { zoom, zoomIdentity } from 'd3-zoom';
import type { JSX } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { type ConsoleState, isReachable, type Point, type Trace } from '../state.ts';
import { api } from './api.ts';
import { type Controls, SiteCard, WireCard } from './cards.tsx';
import { usePolled, useSize } from './hooks.ts';
import { ArrowHeads, endsOf, ReadPath, RoundTrips, SiteMark, WireMark } from './marks.tsx';
import { sceneOf, type Transform, type View } from './scene.ts';

const ZOOM_STEP = 1.6;
const CARD_PX = { width: 272, gap: 22 };

interface Props {
  state: ConsoleState;
  read: { site: string; trace: Trace } | undefined;
  /** A site's name, or a wire's two. */
  picked: string | undefined;
  onPick(picked: string | undefined): void;
  controls: Controls;
}

const idOf = (ends: [string, string]): string => ends.toSorted().join(' ');

export function FogMap({ state, read, picked, onPick, controls }: Props): JSX.Element {
  const svg = useRef<SVGSVGElement>(null);
  const size = useSize(svg);
  const [chosen, setChosen] = useState<View>('map');
  const view = state.landId === null ? 'tree' : chosen;
  const land = usePolled(api.land, { subject: state.landId }).value;

  const [transform, setTransform] = useState<Transform>(zoomIdentity);
  const zooming = useMemo(
    () =>
      zoom<SVGSVGElement, unknown>()
        .scaleExtent([0.6, 60])
        .clickDistance(4)
        .on('zoom', (event) => setTransform(event.transform)),
    [],
  );
  const canvas = () => select(svg.current as SVGSVGElement);
  useEffect(() => void canvas().call(zooming), [zooming]);
  const show = (next: View): void => {
    setChosen(next);
    zooming.transform(canvas(), zoomIdentity);
  };

  const scene = useMemo(() => sceneOf(state, view, size, transform), [state, view, size, transform]);
  const dead = new Set(state.sites.filter((site) => !isReachable(site)).map(({ name }) => name));
  const site = state.sites.find(({ name }) => name === picked);
  const wire = state.wires.find(({ ends }) => idOf(ends) === picked);
  const pickable = (id: string) => ({ scene, isPicked: id === picked, onPick: () => onPick(id) });

  return (
    <section class="map" data-view={view} data-reading={!!read?.trace.steps.length}>
      {/* biome-ignore lint/a11y/useKeyWithClickEvents: Escape does the same, anywhere on the page */}
      <svg ref={svg} class="canvas" aria-label="The fog" onClick={() => onPick(undefined)}>
        <ArrowHeads />
        {view === 'map' && (
          <path
            class="land"
            d={land}
            transform={`translate(${scene.land.x} ${scene.land.y}) scale(${scene.land.k})`}
          />
        )}
        {state.wires
          .toSorted((a, b) => a.carries - b.carries)
          .map((one) => (
            <WireMark
              key={idOf(one.ends)}
              wire={one}
              isDead={one.ends.some((end) => dead.has(end))}
              {...pickable(idOf(one.ends))}
            />
          ))}
        {read && <ReadPath steps={read.trace.steps} scene={scene} />}
        <RoundTrips scene={scene} />
        {state.sites.map((one) => (
          <SiteMark
            key={one.name}
            site={one}
            isRoot={one.name === state.root}
            hasCopy={!!read?.trace.copies.includes(one.name)}
            hasFragment={!!read?.trace.fragments.includes(one.name)}
            isReader={one.name === read?.site}
            {...pickable(one.name)}
          />
        ))}
      </svg>

      <div class="tools">
        {state.landId !== null && (
          <div class="group">
            <button type="button" aria-pressed={view === 'map'} onClick={() => show('map')}>
              Map
            </button>
            <button type="button" aria-pressed={view === 'tree'} onClick={() => show('tree')}>
              Tree
            </button>
          </div>
        )}
        <div class="group">
          <button
            type="button"
            aria-label="Zoom out"
            onClick={() => zooming.scaleBy(canvas(), 1 / ZOOM_STEP)}
          >
            −
          </button>
          <button type="button" onClick={() => show(view)}>
            Fit
          </button>
          <button type="button" aria-label="Zoom in" onClick={() => zooming.scaleBy(canvas(), ZOOM_STEP)}>
            +
          </button>
        </div>
      </div>
      <ul class="legend">
        <li data-mark="root">root</li>
        <li data-mark="tree">tree</li>
        {state.wires.some(({ carries }) => carries === 0) && <li data-mark="link">other link</li>}
        {read && <li data-mark="copy">copy</li>}
        {!!read?.trace.fragments.length && <li data-mark="fragment">fragment</li>}
        {read && <li data-mark="request">request</li>}
        {read && <li data-mark="data">object</li>}
      </ul>

      {site && (
        <div class="card" style={beside(scene.points.get(site.name) ?? [0, 0], size)}>
          <SiteCard site={site} state={state} controls={controls} />
        </div>
      )}
      {wire && (
        <div class="card" style={beside(middleOf(endsOf(scene, wire.ends)), size)}>
          <WireCard wire={wire} state={state} controls={controls} />
        </div>
      )}
    </section>
  );
}

function middleOf([[x1, y1], [x2, y2]]: [Point, Point]): Point {
  return [(x1 + x2) / 2, (y1 + y2) / 2];
}

/** A card opens towards the middle of the map, so that it stays on it. */
function beside([x, y]: Point, [width, height]: Point): Record<string, string> {
  const inside = (px: number, mostPx: number): string => `${Math.max(8, Math.min(px, mostPx))}px`;
  const leftPx = x < width / 2 ? x + CARD_PX.gap : x - CARD_PX.gap - CARD_PX.width;
  return {
    width: `${CARD_PX.width}px`,
    left: inside(leftPx, width - CARD_PX.width - 8),
    ...(y < height / 2
      ? { top: inside(y + CARD_PX.gap / 2, height) }
      : { bottom: inside(height - y + CARD_PX.gap / 2, height) }),
  };
}
