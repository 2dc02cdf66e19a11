/** The page in Chromium, against the built daemon. */
import { once } from 'node:events';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { pino } from 'pino';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { loadConfig } from '../../src/config/load.js';
import { monitorServer } from '../../src/control/monitor.js';
import { Page, readFiles } from '../../src/control/page/page.js';
import { Daemon } from '../../src/daemon/daemon.js';
import { FakeRouter, following } from '../support/bmp.js';
import { notification, u8 } from '../support/bytes.js';
import { listening, peer, Site, startDaemon } from '../support/eped.js';
import { FAMILIES } from '../support/labeled.js';
import { describeWith, ROOT } from '../support/needs.js';
import { announce, endOfRib, unicastPeerUp, withdraw } from '../support/route-monitoring.js';
import { freePort } from '../support/sandbox.js';
import {
  accessibilityFaults,
  DESKTOP,
  details,
  launchBrowser,
  openPage,
  PHONE,
  rows,
  texts,
} from './browser.js';
import * as routers from './routers.js';

const { largeRouter, reportSmall, smallRouter, CLOUD, TRANSIT_A, TRANSIT_B, UI } = routers;
const HOLD_TIMER_EXPIRED = { reason: `01${notification(4, 0)}` };

const titles = (page) => texts(page, '.exit b');
const card = (page, title) =>
  page.locator('.card', { has: page.getByText(title, { exact: true }) });
const rowOf = async (page, title) => (await rows(page)).find((row) => row.startsWith(title));
const search = (page, text) => page.getByRole('searchbox').fill(text);
const focused = (page) => page.evaluate('document.activeElement.innerText');

describeWith(['chromium'], 'the page', () => {
  let browser;
  beforeAll(async () => void (browser = await launchBrowser()));
  afterAll(() => browser.close());

  test('follows a Peer Down and a failover, and gives the reason and the cure', async () => {
    const { daemon, router, api } = await smallRouter();
    const page = await openPage(browser, daemon.httpPort);
    await expect
      .poll(() => rows(page))
      .toEqual([
        'exchange 2 members PeerSet 24100',
        'cloud 192.0.2.141 · AS64503 PeerNode 24004 203.0.113.0/24 backups · 1st choice +1',
        'cdn 192.0.2.140 · AS64502 PeerNode 24003',
        'transit-a 192.0.2.18 · AS64500 PeerNode 24001 198.51.100.0/24 video · 1st choice',
        'transit-b 192.0.2.22 · AS64501 PeerNode 24002',
        'east 192.0.2.34 · to transit-b PeerAdj 24021',
        'west 192.0.2.38 · to transit-b PeerAdj 24022',
      ]);

    router.down(TRANSIT_A, HOLD_TIMER_EXPIRED);
    await expect.poll(() => rowOf(page, 'transit-b')).toMatch('198.51.100.0/24 video · 2nd choice');
    await expect
      .poll(async () => (await rows(page))[0])
      .toBe('transit-a Withheld · 192.0.2.18 · AS64500 PeerNode 24001');
    await card(page, 'transit-a').click();
    await expect.poll(() => details(page)).toMatch(/Hold Timer Expired.*Mend the BGP session/);
    expect(await details(page)).toMatch('Flaps 1');
    expect(await texts(page, '.events li')).toContainEqual(
      expect.stringMatching(/transit-a withheld .*Hold Timer Expired/),
    );

    // The address bar has the selection, through a reload and the Back button.
    await page.reload();
    await expect.poll(() => details(page)).toMatch(/^Peer transit-a Withheld/);
    await card(page, '198.51.100.0/24').click();
    router.send(withdraw(TRANSIT_B, '198.51.100.0/24'));
    await expect.poll(() => details(page)).toMatch(/transit-b not usable It does not announce/);
    await expect.poll(() => rowOf(page, 'No usable exit')).toMatch('198.51.100.0/24 video');
    await page.goBack();

    router.send(unicastPeerUp(TRANSIT_A), announce(TRANSIT_A, '198.51.100.0/24'));
    router.send(endOfRib(TRANSIT_A));
    await expect.poll(() => details(page)).toMatch(/^Peer transit-a Advertised/);
    await expect.poll(() => rowOf(page, 'transit-a')).toMatch('video · 1st choice');

    await api.post('drain', 'cloud');
    await api.post('drain', 'cdn');
    await card(page, 'exchange').click();
    await expect.poll(() => details(page)).toMatch(/^Set exchange Withheld No member/);
    await card(page, 'cdn').click();
    await expect.poll(() => details(page)).toMatch(/^Peer cdn Drained .*eped undrain/);
  });

  test('finds a name, an address, an AS, a label or a prefix', async () => {
    const { daemon } = await smallRouter();
    const page = await openPage(browser, daemon.httpPort);
    for (const [text, found] of [
      ['WEST', ['transit-b', 'west']],
      ['192.0.2.18', ['transit-a']],
      ['as64502', ['exchange', 'cdn']],
      ['24021', ['transit-b', 'east']],
      ['192.0.2.128/25', ['exchange', 'cloud', 'cdn']],
      ['198.51.100.77', ['transit-a']],
      ['2001:DB8:100:0::1', ['exchange', 'cloud']],
      ['video', ['transit-a']],
      ['192.0.2.1', []],
    ]) {
      await search(page, text);
      await expect.poll(() => titles(page), { message: text }).toEqual(found);
    }
    await page.reload();
    await page.getByText('Nothing fits “192.0.2.1”.').waitFor();

    await search(page, '2001:db8:100::/64');
    await card(page, '2001:db8:100::/48').click();
    await expect
      .poll(() => details(page))
      .toMatch('Leaves by cloud Rule backups Label 24004 AS path 64503');
  });

  test('keeps names and reasons as text, whoever wrote them', async () => {
    const hostile = (who) => `<img src=x onerror=alert(1)>"'&amp;#%${who}`;
    const [name, set, consumer, rule, bmpName, goodbye] = [...'123456'].map(hostile);
    const [a, b] = [peer(1, { name, sets: [set] }), peer(2)];
    const daemon = await startDaemon(
      following({
        http: UI,
        peers: [a, b],
        'peer-sets': [{ name: set }],
        consumers: [{ name: consumer, address: '127.0.0.1', passive: true, families: FAMILIES }],
        steering: [{ name: rule, prefixes: ['203.0.113.0/24'], via: [name], require: 'session' }],
      }),
    );
    const router = await FakeRouter.start(daemon.bmpPort, [a, b], { name: bmpName });
    const page = await openPage(browser, daemon.httpPort);
    const shutdown = notification(6, 2, u8(goodbye.length) + Buffer.from(goodbye).toString('hex'));
    router.down(b, { reason: `03${shutdown}` });
    for (const [title, shown] of [
      [name, `Peer ${name}`],
      [set, `Set ${set}`],
      [consumer, `Consumer ${consumer}`],
      ['203.0.113.0/24', `Steering rule ${rule}`],
      [b.address, '<img src=x onerror=alert(1)>'],
    ]) {
      await card(page, title).first().click();
      await expect.poll(() => details(page)).toContain(shown);
      expect(await page.locator('main img').count()).toBe(0);
    }
    await page.locator('.router').click();
    await expect.poll(() => details(page)).toContain('<img src=x onerror=alert(1)>');
    await search(page, name);
    await expect.poll(() => titles(page)).toEqual([set, name]);
    // Even a mistake in the page could not turn them into markup.
    const other = await page.context().newPage();
    await other.goto(page.url());
    await expect(other.evaluate('document.body.innerHTML = "<b>"')).rejects.toThrow('TrustedHTML');
  });

  test('says that the daemon is lost, whether stopped or frozen, and recovers', async () => {
    const http = { ...UI, listen: `127.0.0.1:${await freePort()}` };
    const { site, daemon } = await smallRouter({ http });
    const page = await openPage(browser, daemon.httpPort, { hash: '#show=set/exchange' });
    const alert = () => texts(page, '[role=alert]');
    expect(await daemon.stop()).toMatchObject({ code: 0 });
    await expect.poll(alert).toEqual([expect.stringMatching(/^No contact with eped since \d/)]);
    expect(await titles(page)).toContain('cdn');
    expect(await accessibilityFaults(page)).toEqual([]);

    site.write(routers.smallConfig({ http, peers: [TRANSIT_A, TRANSIT_B, CLOUD] }));
    const next = await site.start();
    await expect.poll(() => texts(page, '.problem')).toContainEqual(expect.stringMatching('BMP'));
    await reportSmall(next);
    await expect.poll(() => details(page)).toMatch(/^Set exchange Advertised/);
    expect([await alert(), await titles(page)]).toEqual([[], expect.not.arrayContaining(['cdn'])]);

    next.run.child.kill('SIGSTOP');
    await expect.poll(alert).toHaveLength(1);
    next.run.child.kill('SIGCONT');
    await expect.poll(alert).toEqual([]);
  });

  test('works by keyboard, and passes axe in both themes and at both sizes', async () => {
    const { daemon, router, api } = await smallRouter();
    router.down(TRANSIT_A);
    await api.post('drain', 'cdn');
    const page = await openPage(browser, daemon.httpPort);
    await expect.poll(() => rowOf(page, 'transit-a')).toMatch('Withheld');
    await page.keyboard.press('/');
    await page.keyboard.type('transit');
    await expect.poll(() => titles(page)).toEqual(['transit-a', 'transit-b', 'east', 'west']);
    for (let n = 0; n < 20 && !(await focused(page)).startsWith('transit-a'); n++)
      await page.keyboard.press('Tab');
    await page.keyboard.press('ArrowDown');
    await page.keyboard.press('Enter');
    await expect.poll(() => focused(page)).toMatch(/^Peer\s+transit-b/);
    await page.keyboard.press('Escape');
    await expect.poll(() => focused(page)).toMatch(/^transit-b/);
    await page.keyboard.press('Tab');
    await page.keyboard.press('Space');
    await expect.poll(() => titles(page)).toEqual(['transit-a', 'transit-b']);

    await search(page, '');
    await card(page, 'transit-a').click();
    for (const viewport of [DESKTOP, PHONE]) {
      await page.setViewportSize(viewport);
      for (const colorScheme of ['light', 'dark']) {
        await page.emulateMedia({ colorScheme });
        expect(await accessibilityFaults(page)).toEqual([]);
      }
      await expect
        .poll(() => page.evaluate('document.documentElement.scrollWidth'))
        .toBeLessThanOrEqual(viewport.width);
    }
  });

  test('groups 10,000 peers, puts trouble first, and draws only what is in view', async () => {
    const { daemon, router, peers } = await largeRouter();
    const page = await openPage(browser, daemon.httpPort);
    await expect.poll(() => texts(page, '.totals a')).toContain('10,000 advertised');
    expect((await rows(page))[0]).toMatch(/^exchange 4,095 members/);

    router.down(peers[9000]);
    await expect
      .poll(async () => (await titles(page)).slice(0, 3))
      .toEqual([`AS${peers[9000].asn}`, peers[9000].address, 'exchange']);
    await page.getByRole('button', { name: '+4,095 in exchange' }).click();
    await page.mouse.wheel(0, 1e6);
    await expect.poll(() => titles(page)).not.toContain('exchange');
    expect((await rows(page)).length).toBeGreaterThan(10);
    expect(await page.locator('.picture *').count()).toBeLessThan(1000);

    const { address, asn } = peers[6321];
    await page.goto(`${new URL(page.url()).origin}/#show=peer/${address}/${asn}`);
    await expect.poll(() => titles(page)).toContain(address);
    await search(page, peers[1234].address);
    await expect
      .poll(() => titles(page))
      .toEqual(['exchange', `AS${peers[1234].asn}`, peers[1234].address]);
  });

  // Real counters need a kernel with MPLS, so this daemon runs in the test, with a stand-in for them.
  test("shows each exit's rate and graph", async () => {
    const site = new Site(listening({ peers: [peer(1, { label: 101 }), peer(2, { label: 102 })] }));
    const log = pino({ enabled: false });
    const daemon = await Daemon.start(await loadConfig(site.file), site.stateDir, log);
    onTestFinished(() => daemon.stop('the test is over'));
    const { config } = daemon;
    const counters = async () => new Map([101, 102].map((label) => [label, countOf(label)]));
    const countOf = (label) => ({ bytes: label === 101 ? 50_000 * performance.now() : 7 });
    const standIns = {
      config: { ...config, dataplane: { ...config.dataplane, counters: true } },
      dataplane: { problems: [], counters },
    };
    const running = new Proxy(daemon, { get: (real, key) => standIns[key] ?? real[key] });
    const files = await readFiles(pathToFileURL(join(ROOT, 'dist/ui/')));
    const served = new Page(running, files, expect.unreachable);
    const server = monitorServer({ page: () => served });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void (served.close(), server.close()));

    const page = await openPage(browser, server.address().port);
    await expect
      .poll(() => texts(page, '.rate'))
      .toEqual([expect.stringMatching(/^[345]\d\d Mbit\/s$/), '0 bit/s']);
    expect(await page.locator('.rate polyline').count()).toBe(2);
    await card(page, peer(1).address).click();
    await expect.poll(() => details(page)).toMatch(/Peak \d+ Mbit\/s since/);
  });
});
