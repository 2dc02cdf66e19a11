/**
 * `net.mpls.conf.IF.input`, which lets labelled packets in.
 *
 * Others may need it too, so eped turns it off only where eped turned it on. It marks such an
 * interface with an alternative name, which lasts exactly as long as the setting does: through a
 * restart of eped, and not through a reboot.
 */
import { IFLA, linkHeader, type Interface } from './interfaces.js';
import { attribute, cString, NESTED, RTM, type Netlink } from './netlink.js';
import { readSysctl, writeSysctl } from './sysctl.js';

const MARK = 'eped-mpls-input-';

const settingOf = ({ name }: Interface): string => `net/mpls/conf/${name}/input`;
const markOf = ({ altNames }: Interface): string | undefined =>
  altNames.find((name) => name.startsWith(MARK));

/** It is on, and not by eped's doing. */
export function isOthersInput(link: Interface): boolean {
  return markOf(link) === undefined && readSysctl(settingOf(link)) === 1;
}

export function turnInputOn(netlink: Netlink, link: Interface): void {
  if (readSysctl(settingOf(link)) === 1) return;
  writeSysctl(settingOf(link), 1);
  if (!markOf(link)) changeAltName(netlink, RTM.NEWLINKPROP, link, `${MARK}${link.index}`);
}

/** Turns it off if eped turned it on. */
export function restoreInput(netlink: Netlink, link: Interface): void {
  const mark = markOf(link);
  if (mark === undefined) return;
  if (readSysctl(settingOf(link)) === 1) writeSysctl(settingOf(link), 0);
  changeAltName(netlink, RTM.DELLINKPROP, link, mark);
}

function changeAltName(netlink: Netlink, type: number, { index }: Interface, name: string): void {
  const list = attribute(IFLA.PROP_LIST | NESTED, attribute(IFLA.ALT_IFNAME, cString(name)));
  netlink.change(type, 0, linkHeader(index), list);
}
