/** The router, its sets, peers and links, as a tree or as a graph for Graphviz or Mermaid. */
import type { TopologyView } from '../../api/index.js';
import type { LinkView, PeerView, SidView } from '../../api/peers.js';
import { formatLabel, formatState } from '../segment-table.js';

interface Vertex {
  /** Made up here, so that no user's text is ever syntax. */
  readonly id: string;
  readonly title: string;
  readonly sid?: SidView;
  readonly children: Vertex[];
}

const words = (...parts: (string | null)[]): string => parts.filter(Boolean).join(' ');

/** A member hangs under each of its sets; a peer in no set, under the router. */
function build({ router, peerSets, peers }: TopologyView): Vertex {
  let count = 0;
  const vertex = (title: string, sid?: SidView, children: Vertex[] = []): Vertex => ({
    id: `n${count++}`,
    title,
    sid,
    children,
  });
  const root = vertex(words('router', router.name, router.routerId, `AS${router.asn}`));
  const sets = new Map(peerSets.map((set) => [set.name, vertex(`set ${set.name}`, set)]));
  root.children.push(...sets.values());
  const join = ({ sets: memberships }: LinkView, member: Vertex): Vertex => {
    for (const { name } of memberships) sets.get(name)?.children.push(member);
    return member;
  };
  const linkVertex = (peer: PeerView, link: LinkView): Vertex =>
    join(
      link,
      vertex(
        words(
          `link ${link.linkId ?? ''}`,
          link.name,
          `to ${link.address ?? peer.name ?? peer.address}`,
        ),
        link,
      ),
    );
  for (const peer of peers) {
    const links = peer.adjacencies.map((link) => linkVertex(peer, link));
    const member = join(
      peer,
      vertex(words('peer', peer.name, peer.address, `AS${peer.asn}`), peer, links),
    );
    if (peer.sets.length === 0) root.children.push(member);
  }
  return root;
}

function linesOf({ title, sid }: Vertex): string[] {
  return sid ? [title, `label ${formatLabel(sid) ?? 'none'}`, formatState(sid)] : [title];
}

function branches({ children }: Vertex, indent: string): string[] {
  return children.flatMap((child, i) => {
    const [twig, trunk] = i === children.length - 1 ? ['└── ', '    '] : ['├── ', '│   '];
    return [indent + twig + linesOf(child).join('  '), ...branches(child, indent + trunk)];
  });
}

/** Every vertex once. A Set's iterator also visits what is added meanwhile. */
function verticesOf(root: Vertex): Vertex[] {
  const all = new Set([root]);
  for (const { children } of all) for (const child of children) all.add(child);
  return [...all];
}

const isWithheld = ({ sid }: Vertex): boolean => sid?.advertised === false;

function dot(root: Vertex): string[] {
  const escape = (text: string): string => text.replace(/["\\]/g, '\\$&').replaceAll('&', '&amp;');
  const lines = verticesOf(root).flatMap((vertex) => [
    `  ${vertex.id} [label="${linesOf(vertex).map(escape).join('\\n')}"${isWithheld(vertex) ? ', style=dashed, color=red' : ''}];`,
    ...vertex.children.map((child) => `  ${vertex.id} -> ${child.id};`),
  ]);
  return ['digraph eped {', '  rankdir=LR;', '  node [shape=box];', ...lines, '}'];
}

function mermaid(root: Vertex): string[] {
  // Inside quotes Mermaid still reads HTML, Markdown, icons and three of its keywords. So anything
  // unusual becomes an entity, and so does the first letter of those words.
  const escape = (text: string): string =>
    text.replace(
      /[^\p{L}\p{N} .,:/()-]|(?<=fa[bklrs]?):|d(?=irection)|s(?=tyle)|c(?=lassDef)/gu,
      (char) => `#${char.codePointAt(0) ?? 0};`,
    );
  const lines = verticesOf(root).flatMap((vertex) => [
    `  ${vertex.id}["${linesOf(vertex).map(escape).join('<br>')}"]${isWithheld(vertex) ? ':::withheld' : ''}`,
    ...vertex.children.map((child) => `  ${vertex.id} --> ${child.id}`),
  ]);
  return ['flowchart LR', ...lines, '  classDef withheld stroke:red,stroke-dasharray:4'];
}

export type TopologyFormat = 'tree' | 'dot' | 'mermaid';

export function topologyText(topology: TopologyView, format: TopologyFormat): string[] {
  const root = build(topology);
  if (format === 'tree') return [root.title, ...branches(root, '')];
  return format === 'dot' ? dot(root) : mermaid(root);
}
