/** A daemon that follows a scripted router, with one consumer in step. */
import { Api } from './api.js';
import { FakeRouter, following } from './bmp.js';
import { Site } from './eped.js';
import { RawPeer } from './raw-peer.js';

/** Starts `site`, lists the peers `up` over BMP, and waits for the consumer's End-of-RIB. */
export async function follow(site, up) {
  const daemon = await site.start();
  const router = await FakeRouter.start(daemon.bmpPort, up);
  const consumer = await RawPeer.sync(daemon.port);
  return { site, daemon, router, consumer, api: new Api(site) };
}

/** `config` goes to `following`. */
export const followed = (config, up) => follow(new Site(following(config)), up);

/** How many NLRIs a consumer has heard of since its first End-of-RIB. */
export function changesSeen({ updates }) {
  const later = updates.slice(updates.findIndex(({ endOfRib }) => endOfRib) + 1);
  const count = (field) => later.flatMap((update) => update[field]).length;
  return { announced: count('announced'), withdrawn: count('withdrawn') };
}

/** Waits until the consumer has read every UPDATE that the daemon has sent it. For a first session only. */
export async function caughtUp(api, consumer, name = '127.0.0.1') {
  const [{ sent }] = await api.get('consumers', name);
  await consumer.until('its UPDATEs', () => consumer.updates.length >= sent.messages.UPDATE);
  return consumer;
}
