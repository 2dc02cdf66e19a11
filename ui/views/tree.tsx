/** The exits and the wires to them. Only the rows that are in view exist; the rest is empty height. */
import type { JSX, RefObject } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { count } from '../model/format.js';
import { useLookup } from '../model/lookup.js';
import type { Row } from '../model/rows.js';
import { ExitCard, FlowCard } from './cards.js';
import { Glyph } from './marks.js';

/** In pixels, and the same as in picture.css. */
const CARD_HEIGHT = 52;
const WIDE = { gutter: 64, indent: 28, row: 62, rowWithFlows: 62 };
const NARROW = { gutter: 24, indent: 18, row: 60, rowWithFlows: 118 };
const IS_NARROW = matchMedia('(width < 860px)');
/** Beyond the window, so that Tab always finds a next row. */
const MARGIN = 300;

interface Viewport {
  /** These three are measured from the top of the tree. */
  readonly top: number;
  readonly bottom: number;
  readonly routerY: number;
  readonly isNarrow: boolean;
}

type Box = RefObject<HTMLElement | null>;

function useViewport(tree: Box, router: Box): Viewport {
  const [viewport, setViewport] = useState({ top: 0, bottom: 0, routerY: 0, isNarrow: false });
  const measure = (): void => {
    if (!tree.current || !router.current) return;
    const top = -tree.current.getBoundingClientRect().top;
    const box = router.current.getBoundingClientRect();
    const isNarrow = IS_NARROW.matches;
    const routerY = top + (isNarrow ? box.bottom : box.top + box.height / 2);
    const next = { top, bottom: top + innerHeight, routerY, isNarrow };
    setViewport((last) => (JSON.stringify(last) === JSON.stringify(next) ? last : next));
  };
  useLayoutEffect(measure);
  useEffect(() => {
    const stop = new AbortController();
    for (const event of ['scroll', 'resize']) addEventListener(event, measure, stop);
    return () => stop.abort();
  }, []);
  return viewport;
}

interface TreeProps {
  readonly rows: readonly Row[];
  readonly router: Box;
  readonly selected: string;
  readonly hasCounters: boolean;
  readonly onToggle: (row: Row) => void;
}

export function Tree({ rows, router, selected, hasCounters, onToggle }: TreeProps): JSX.Element {
  const tree = useRef<HTMLDivElement>(null);
  const viewport = useViewport(tree, router);
  const size = viewport.isNarrow ? NARROW : WIDE;
  const [placed, height] = useMemo(() => {
    let y = 0;
    const all = rows.map((row, index) => {
      const at = { row, index, x: size.gutter + row.depth * size.indent, y };
      y += row.flows.length > 0 ? size.rowWithFlows : size.row;
      return at;
    });
    return [all, y];
  }, [rows, size]);
  const inView = placed.filter(
    ({ y }) => y > viewport.top - MARGIN && y < viewport.bottom + MARGIN,
  );
  const labels = inView.flatMap(({ row }) => row.exit.sid?.label ?? []);
  const traffic = useLookup('traffic', hasCounters ? labels.join(',') : '')?.answer;

  // A link to one of 10,000 peers should open with that peer in sight.
  useEffect(() => {
    const top = tree.current?.getBoundingClientRect().top ?? 0;
    const ys = placed.filter(({ row }) => row.exit.id === selected).map(({ y }) => top + y);
    if (ys[0] !== undefined && !ys.some((y) => y > CARD_HEIGHT && y < innerHeight))
      scrollBy(0, ys[0] - innerHeight / 4);
  }, [selected]);

  return (
    <div class="tree" ref={tree} style={{ height: `${height}px` }}>
      <svg class="wires" aria-hidden="true">
        {inView
          .toSorted((a, b) => Number(a.row.holdsFlows) - Number(b.row.holdsFlows))
          .map((to) => (
            <path
              key={to.row.key}
              class={to.row.holdsFlows ? 'steered' : to.row.exit.state}
              d={wire(placed[to.row.parent], to, viewport)}
            />
          ))}
      </svg>
      <ul onKeyDown={moveFocus}>
        {inView.map(({ row, index, x, y }) => (
          <li
            key={row.key}
            class="row"
            style={{ top: `${y}px`, paddingLeft: `${x}px` }}
            aria-level={row.depth + 1}
            aria-posinset={index + 1}
            aria-setsize={rows.length}
          >
            <div class="exit">
              <ExitCard exit={row.exit} selected={selected} traffic={traffic} />
              {(row.isOpen ? row.exit.children.length : row.folded) > 0 && (
                <Fold row={row} onToggle={onToggle} />
              )}
            </div>
            {row.flows.length > 0 && (
              <FlowCard flows={row.flows} exitId={row.exit.id} selected={selected} />
            )}
          </li>
        ))}
      </ul>
    </div>
  );
}

function Fold({ row, onToggle }: Pick<TreeProps, 'onToggle'> & { row: Row }): JSX.Element {
  const { isOpen, folded, exit } = row;
  const more = `+${count(folded)}`;
  return (
    <button
      type="button"
      class="fold"
      aria-expanded={isOpen}
      aria-label={isOpen ? `Fold ${exit.title}` : `${more} in ${exit.title}`}
      onClick={() => onToggle(row)}
    >
      <Glyph path={isOpen ? 'm4 10 4-4 4 4' : 'm4 6 4 4 4-4'} />
      {!isOpen && more}
    </button>
  );
}

interface Point {
  readonly x: number;
  readonly y: number;
}

/** A curve from the router, or an elbow from the card above. */
function wire(from: Point | undefined, to: Point, viewport: Viewport): string {
  const y = to.y + CARD_HEIGHT / 2;
  if (!from && !viewport.isNarrow) {
    const bend = to.x * 0.6;
    return `M0 ${viewport.routerY}C${bend} ${viewport.routerY} ${to.x - bend} ${y} ${to.x} ${y}`;
  }
  const x = (from?.x ?? 0) + (viewport.isNarrow ? 9 : 14);
  // A dashed line that is 300,000 pixels long would be slow to draw.
  const top = Math.max(from ? from.y + CARD_HEIGHT : viewport.routerY, viewport.top - 2 * MARGIN);
  return `M${x} ${top}V${y - 8}q0 8 8 8H${to.x}`;
}

function moveFocus(event: KeyboardEvent): void {
  const row = event.target instanceof Element ? event.target.closest('li') : null;
  const next = { ArrowDown: row?.nextElementSibling, ArrowUp: row?.previousElementSibling }[
    event.key
  ];
  if (!next) return;
  event.preventDefault();
  next.querySelector('a')?.focus();
}
