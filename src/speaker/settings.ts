/** From the file to the settings of one consumer's session. */
import type { SessionSettings } from '../bgp/negotiation.js';
import type { Config, ConsumerConfig } from '../config/config.js';
import type { Address } from '../wire/address.js';
import { ADDRESS_FAMILIES } from './families.js';

/** What is the same for every consumer. */
export type SharedSettings = Pick<Config, 'speaker' | 'labeledUnicast'> &
  Pick<SessionSettings, 'forwardingPreserved'>;

export function sessionSettings(
  consumer: ConsumerConfig,
  { speaker, forwardingPreserved }: SharedSettings,
): SessionSettings {
  // RFC 5065 section 4: members of a confederation know each other by their Member-AS.
  const inside = consumer.asn === speaker.asn;
  return {
    localAs: inside ? (speaker.memberAsn ?? speaker.asn) : speaker.asn,
    remoteAs: inside ? (consumer.memberAsn ?? consumer.asn) : consumer.asn,
    confederation: inside && consumer.memberAsn !== speaker.memberAsn,
    routerId: speaker.routerId,
    families: consumer.families.map((name) => ADDRESS_FAMILIES[name]),
    passive: consumer.passive,
    holdTime: consumer.holdTime,
    sendHoldMs: speaker.sendHoldMs,
    connectRetryMs: speaker.connectRetryMs,
    restartTime: speaker.restartTime,
    forwardingPreserved,
    gtsm: consumer.maxHops !== undefined,
  };
}

/** The first of each IP version counts. */
export function labeledNextHops(
  { nextHop, families }: ConsumerConfig,
  { labeledUnicast }: SharedSettings,
): Address[] {
  if (families.every((name) => name === 'bgp-ls')) return [];
  return [...(nextHop === undefined ? [] : [nextHop]), ...labeledUnicast.nextHops];
}

/** What only a new session can change. */
export function sessionParameters(consumer: ConsumerConfig, shared: SharedSettings): unknown {
  const { port, localAddress, nextHop, password, maxHops } = consumer;
  const settings = {
    ...sessionSettings(consumer, shared),
    connectRetryMs: 0,
    sendHoldMs: 0,
    forwardingPreserved: false,
  };
  return [
    settings,
    labeledNextHops(consumer, shared),
    port,
    localAddress,
    nextHop,
    password,
    maxHops,
  ];
}
