import { addressToBytes } from '../wire/address.js';
import type { Initiator } from './fsm-types.js';
import type { Negotiated, SessionSettings } from './negotiation.js';

/**
 * Whose connection survives a collision: that of the speaker with the higher BGP Identifier
 * (RFC 4271 section 6.8) or, where those are equal, the higher AS number (RFC 6286 section 2.3).
 */
export function collisionWinner(local: SessionSettings, remote: Negotiated): Initiator {
  const order =
    addressToBytes(local.routerId).compare(addressToBytes(remote.remoteId)) ||
    local.localAs - remote.remoteAs;
  return order > 0 ? 'local' : 'remote';
}
