import puppeteer from 'puppeteer-core';

/** Starts Chromium or Firefox, in a profile of its own. */
export async function launchWithPuppeteer(options) {
  const browser = await puppeteer.launch({ headless: true, ...options });
  return {
    async openTab(url) {
      const page = await browser.newPage();
      await page.goto(url);
      return {
        evaluate: (expression) => page.evaluate(expression),
        type: (text) => page.keyboard.type(text),
        reload: () => page.reload(),
        close: () => page.close(),
        async crash() {
          const session = await page.createCDPSession();
          const crashed = new Promise((resolve) => page.once('error', resolve));
          // A page that has crashed does not answer.
          session.send('Page.crash').catch(() => {});
          await crashed;
        },
      };
    },
    close: () => browser.close(),
  };
}
