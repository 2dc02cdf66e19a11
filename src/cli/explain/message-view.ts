/** A BGP message as plain data. The field names are a public interface. */
import type { Address } from '../../wire/address.js';
import { attributeName } from '../../wire/attribute-rules.js';
import { decodeRouteRefresh, describeFamily } from '../../wire/family.js';
import { HEADER_LENGTH, type Message } from '../../wire/message.js';
import {
  decodeNotification,
  describeNotification,
  ProtocolError,
} from '../../wire/notification.js';
import { asnOf, decodeOpen, describeCapability } from '../../wire/open.js';
import {
  Attribute,
  decodeAsPath,
  type AsSegment,
  type PathAttribute,
  type SessionTraits,
} from '../../wire/path-attribute.js';
import { Reader } from '../../wire/reader.js';
import { decodeUpdate, type Fault, type Update } from '../../wire/update-decoder.js';
import {
  communitiesOf,
  viewLabeled,
  viewPrefix,
  type LabeledRouteView,
  type PrefixView,
} from './labeled.js';
import { viewAttribute, viewNlri, type AttributeView, type NlriView } from './route-view.js';

export interface OpenView {
  readonly type: 'OPEN';
  readonly asn: number;
  readonly myAs: number;
  readonly holdTime: number;
  readonly routerId: Address;
  readonly capabilities: readonly string[];
}

export interface UpdateView {
  readonly type: 'UPDATE';
  readonly announced: readonly NlriView[];
  readonly withdrawn: readonly NlriView[];
  /** Present only if the UPDATE has labeled unicast routes. */
  readonly labeled?: {
    readonly announced: readonly LabeledRouteView[];
    readonly withdrawn: readonly PrefixView[];
  };
  readonly nextHop?: Address;
  readonly pathAttributes: readonly { type: number; name: string; value: string }[];
  readonly attribute?: AttributeView;
  readonly endOfRib?: string;
  readonly otherFamilies: readonly string[];
  readonly faults: readonly Fault[];
}

export type MessageView = { readonly length: number } & (
  | OpenView
  | UpdateView
  | { readonly type: 'NOTIFICATION'; code: number; subcode: number; data: string; text: string }
  | { readonly type: 'KEEPALIVE' }
  | { readonly type: 'ROUTE-REFRESH'; readonly family: string }
);

/** Throws `ProtocolError` for a message that would end a session. */
export function viewMessage({ type, body }: Message): MessageView {
  const length = HEADER_LENGTH + body.length;
  switch (type) {
    case 'OPEN': {
      const open = decodeOpen(body);
      const { myAs, holdTime, bgpId: routerId } = open;
      const capabilities = open.capabilities.map(describeCapability);
      return { type, length, asn: asnOf(open), myAs, holdTime, routerId, capabilities };
    }
    case 'UPDATE':
      return { ...viewUpdate(body), length };
    case 'NOTIFICATION': {
      const received = decodeNotification(body);
      const text = describeNotification(received);
      return { type, length, ...received, data: received.data.toString('hex'), text };
    }
    case 'KEEPALIVE':
      return { type, length };
    case 'ROUTE-REFRESH':
      return { type, length, family: describeFamily(decodeRouteRefresh(body)) };
  }
}

/** Bytes alone do not say what kind of session they were on, so take the reading with the fewest faults. */
function decodeOutOfSession(body: Buffer): { update: Update; session: SessionTraits } {
  const sessions = [true, false].flatMap((fourOctetAs) =>
    (['internal', 'external'] as const).map((relation) => ({ relation, fourOctetAs })),
  );
  const errors: ProtocolError[] = [];
  const readings = sessions.flatMap((session) => {
    try {
      return { update: decodeUpdate(body, session), session };
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      errors.push(error);
      return [];
    }
  });
  const [best] = readings.sort((a, b) => a.update.faults.length - b.update.faults.length);
  if (best) return best;
  throw errors[0] ?? new Error('no reading was tried');
}

/** An UPDATE's BGP-LS routes, with those that a speaker discards only for the order of their TLVs. */
export function viewLinkState(
  update: Update,
): Pick<UpdateView, 'announced' | 'withdrawn' | 'faults'> {
  const readable = (nlris: readonly Buffer[]): NlriView[] =>
    nlris.map(viewNlri).filter(({ warning }) => warning !== undefined);
  const [announced, withdrawn] = [
    readable(update.discarded),
    readable(update.discardedWithdrawals),
  ];
  const isShown = ({ handling, reason }: Fault): boolean =>
    handling === 'NLRI discard' &&
    [...announced, ...withdrawn].some(({ hex }) => reason.includes(hex));
  return {
    announced: [...update.announced.map(viewNlri), ...announced],
    withdrawn: [...update.withdrawn.map(viewNlri), ...withdrawn],
    faults: update.faults.filter((fault) => !isShown(fault)),
  };
}

function viewUpdate(body: Buffer): UpdateView {
  const { update, session } = decodeOutOfSession(body);
  const shownApart = [Attribute.mpReach, Attribute.mpUnreach, Attribute.linkState];
  const hasOtherFamilies = update.otherFamilies.length > 0 && !update.endOfRib;
  const linkState = update.attributes.get(Attribute.linkState);
  const { announced, withdrawn, faults } = viewLinkState(update);
  const labeled = {
    announced: viewLabeled(update, session.fourOctetAs),
    withdrawn: update.labeled.withdrawn.map(viewPrefix),
  };
  return {
    type: 'UPDATE',
    announced,
    withdrawn,
    labeled: labeled.announced.length + labeled.withdrawn.length > 0 ? labeled : undefined,
    nextHop: update.nextHop,
    pathAttributes: [...update.attributes.values()]
      .filter(({ type }) => hasOtherFamilies || !shownApart.includes(type))
      .map((attribute) => ({
        type: attribute.type,
        name: attributeName(attribute.type),
        value: describeValue(attribute, session),
      })),
    attribute: linkState && viewAttribute(linkState.value),
    endOfRib: update.endOfRib && describeFamily(update.endOfRib),
    otherFamilies: hasOtherFamilies ? update.otherFamilies.map(describeFamily) : [],
    faults,
  };
}

/** The attribute has passed its checks, so its length is right. */
function describeValue(attribute: PathAttribute, { fourOctetAs }: SessionTraits): string {
  const { type, value } = attribute;
  switch (type) {
    case Attribute.origin:
      return ['IGP', 'EGP', 'INCOMPLETE'][value.readUInt8()] ?? '';
    case Attribute.asPath:
    case Attribute.as4Path: {
      const path = decodeAsPath(value, fourOctetAs || type === Attribute.as4Path);
      return path.map(describeSegment).join(' ') || 'empty';
    }
    case Attribute.multiExitDisc:
    case Attribute.localPref:
      return String(value.readUInt32BE());
    case Attribute.nextHop:
    case Attribute.originatorId:
    case Attribute.clusterList:
      return new Reader(value, 'addresses').repeat((r) => r.ipv4()).join(' ');
    case Attribute.communities:
    case Attribute.largeCommunities:
      return communitiesOf(attribute).join(' ');
    default:
      return value.toString('hex');
  }
}

/** In the brackets that routers use. */
function describeSegment({ type, asns }: AsSegment): string {
  const list = asns.join(' ');
  return {
    sequence: list,
    set: `{${list}}`,
    'confed-sequence': `(${list})`,
    'confed-set': `[${list}]`,
  }[type];
}
