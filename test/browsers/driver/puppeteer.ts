import puppeteer from 'puppeteer-core';

/** Lets an offline page be reloaded, as a service worker that holds the app's files would. */
async function serveOnlyTheApp(request) {
  if (!['document', 'script'].includes(request.resourceType())) return request.continue();
  const response = await fetch(request.url());
  const contentType = response.headers.get('content-type');
  await request.respond({ contentType, body: await response.text() });
}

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
        async setOffline(isOffline) {
          page.removeAllListeners('request');
          if (isOffline) page.on('request', serveOnlyTheApp);
          await page.setRequestInterception(isOffline);
          await page.setOfflineMode(isOffline);
        },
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
