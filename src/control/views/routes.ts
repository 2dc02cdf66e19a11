/** Routes as the API's views: those of the tables, and those that one consumer has been sent. */
import type { LabeledRouteView, RouteBytes, RouteItem } from '../../api/routes.js';
import { formatCommunity } from '../../wire/community.js';
import type { LabeledPath } from '../../routes/labeled.js';
import type { Consumer } from '../../speaker/consumer.js';
import { labeledNextHop } from '../../speaker/families.js';
import { formatPrefix } from '../../wire/address.js';
import { encodePathAttributes } from '../../wire/attribute-encoder.js';
import { IPV4_LABELED, IPV6_LABELED } from '../../wire/family.js';
import { readLabeledPrefix, withLabel } from '../../wire/labeled-unicast.js';
import { Reader } from '../../wire/reader.js';
import { UpdateEncoder, type Route } from '../../wire/update-encoder.js';
import { bytesOf, encode, type Octets } from '../../wire/writer.js';
import type { Running } from '../running.js';

const hex = (octets: Octets): string => bytesOf(octets).toString('hex');

const updateOf = (encoder: UpdateEncoder, route: Route): string =>
  encode((w) => encoder.announce(w, [route])).toString('hex');

function viewLinkState(nlri: Octets, attribute: Octets): RouteBytes {
  return { family: 'bgp-ls', nlri: hex(nlri), attribute: hex(attribute) };
}

function viewLabeled(
  version: 4 | 6,
  route: Route,
  path: LabeledPath,
  encoder: UpdateEncoder,
): LabeledRouteView {
  const { prefix } = readLabeledPrefix(
    new Reader(bytesOf(route.nlri), 'NLRI'),
    version === 4 ? 32 : 128,
  );
  return {
    family: `ipv${version}-labeled-unicast`,
    nlri: hex(route.nlri),
    prefix: formatPrefix(prefix),
    label: path.label,
    nextHop: encoder.nextHop,
    asPath: path.asPath.flatMap(({ asns }) => asns),
    localPreference: path.localPreference,
    communities: path.communities.map(formatCommunity),
    rule: path.steering?.rule ?? null,
    update: updateOf(encoder, route),
  };
}

/** A labeled route is shown as an internal consumer would get it, once for each rule that has it. */
export function viewRoutes({ topology, labeled, config }: Running): RouteItem[] {
  const sender = { relation: 'internal', fourOctetAs: true, localAs: config.speaker.asn } as const;
  const labeledViews = ([4, 6] as const).flatMap((version) => {
    const nextHop = labeledNextHop(config.labeledUnicast.nextHops, version);
    const encoder = new UpdateEncoder(version === 4 ? IPV4_LABELED : IPV6_LABELED, nextHop, {
      packs: true,
    });
    return labeled[version].values().flatMap(({ key, paths }) =>
      paths
        .filter((path, i) => i === 0 || path.steering?.rule !== paths[i - 1]?.steering?.rule)
        .map((path) => {
          const route = {
            key,
            nlri: withLabel(key, path.label),
            attributes: encodePathAttributes(path, sender),
          };
          return viewLabeled(version, route, path, encoder);
        }),
    );
  });
  const linkState = topology.routes
    .values()
    .map(({ key, attribute }) => viewLinkState(key, attribute));
  return [...linkState, ...labeledViews];
}

export function viewSentRoutes({ established }: Consumer): RouteItem[] {
  return [...(established?.outboxes ?? [])].flatMap(([family, outbox]) =>
    outbox.sentRoutes().map((route) =>
      'path' in route
        ? viewLabeled(family === 'ipv4-labeled-unicast' ? 4 : 6, route, route.path, outbox.encoder)
        : {
            ...viewLinkState(route.key, route.linkState),
            update: updateOf(outbox.encoder, route),
          },
    ),
  );
}
