/** One Chromium for a whole file of tests, and a tab in it for each. */
import { execFileSync } from 'node:child_process';
import axe from 'axe-core';
import { chromium } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';

export const DESKTOP = { width: 1440, height: 900 };
export const PHONE = { width: 390, height: 844 };

/** It resolves no name but the tests' own, so nothing leaves this machine. */
export function launchBrowser() {
  return chromium.launch({
    executablePath: execFileSync('which', ['chromium'], { encoding: 'utf8' }).trim(),
    args: [
      '--disable-gpu',
      '--disable-quic',
      '--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    ],
  });
}

/** Opens the page. A script error, a breach of its policy or a request elsewhere fails the test. */
export async function openPage(browser, port, { hash = '', viewport = DESKTOP, ...options } = {}) {
  const context = await browser.newContext({ viewport, ...options });
  const page = await context.newPage();
  const origin = `http://127.0.0.1:${port}/`;
  const faults = [];
  page.setDefaultTimeout(60_000);
  page.on('pageerror', (error) => faults.push(error.stack));
  page.on('request', (request) => request.url().startsWith(origin) || faults.push(request.url()));
  page.on('console', (message) => {
    // A lost daemon is a failed load, and some tests lose it on purpose.
    if (message.type() === 'error' && !message.text().startsWith('Failed to load'))
      faults.push(message.text());
  });
  onTestFinished(async () => {
    await context.close();
    expect(faults).toEqual([]);
  });
  await page.goto(origin + hash);
  await page.locator('.picture').waitFor();
  return page;
}

const words = (text) => text.replace(/\s+/g, ' ').trim();

/** What each match shows, on one line. */
export const texts = async (page, selector) =>
  (await page.locator(selector).allInnerTexts()).map(words);

export const rows = (page) => texts(page, '.exits .row');
export const details = async (page) => (await texts(page, '.details')).join('');

/** What axe finds wrong, by all of its default rules. */
export async function accessibilityFaults(page) {
  await page.evaluate(axe.source);
  const { violations } = await page.evaluate('axe.run()');
  return violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
}
