import { launchOptions } from '../../support/chromium';
import { findOnPath } from '../../support/programs';
import { launchWithPuppeteer } from './puppeteer';
import { launchWebKit } from './webkit';

/** For each engine: its program, what to do if that is missing, and how to start it. */
export const ENGINES = {
  chromium: {
    program: launchOptions.executablePath,
    remedy: 'Install chromium, or set CHROME_PATH.',
    launch: (executablePath) =>
      // Chromium's sandbox does not start as root or in most containers. Playwright omits it too.
      launchWithPuppeteer({ executablePath, args: [...launchOptions.args, '--no-sandbox'] }),
  },
  firefox: {
    program: process.env.FIREFOX_PATH ?? findOnPath('firefox-esr', 'firefox'),
    remedy: 'Install firefox-esr, or set FIREFOX_PATH.',
    launch: (executablePath) => launchWithPuppeteer({ browser: 'firefox', executablePath }),
  },
  webkit: {
    program: findOnPath('xvfb-run') && findOnPath('WebKitWebDriver'),
    remedy: 'Install webkit2gtk-driver, xvfb, xauth and dbus-x11.',
    launch: launchWebKit,
  },
};
