// One way to drive Chromium, Firefox and WebKit.
import { text } from 'node:stream/consumers';
import { parse, stringify } from 'devalue';
import { afterAll, beforeAll, expect, inject, onTestFinished } from 'vitest';
import { describeWith } from '../../support/optional';
import { listen } from '../../support/server';
import { bundleLibrary, bundlePageScript } from './bundles';
import { ENGINES } from './engines';

/** The name of the engine that this run of the file is for. */
export const engine = inject('engine');

const { program, remedy, launch } = ENGINES[engine];

/**
 * A suite with a browser. Its body is given `openSite`, which makes an origin that has stored
 * nothing yet. The tabs of a site share its storage, and close with the test.
 */
export function describeInEngine(name, body) {
  describeWith(program, remedy)(name, () => {
    // Servers keep their ports to the end, so that no test gets the origin of an earlier one.
    const servers = [];
    let browser;
    let scripts;
    beforeAll(async () => {
      scripts = { page: await bundlePageScript(), library: await bundleLibrary() };
      browser = await launch(program);
    });
    afterAll(async () => {
      await browser?.close();
      await Promise.all(servers.map((server) => server.close()));
    });
    body(async (api) => {
      const site = await startSite(browser, scripts, api);
      servers.push(site.server);
      return site;
    });
  });
}

/** Requests for anything but a page go to `api`. An uncaught error in a page fails the test. */
async function startSite(browser, scripts, api = (_, response) => response.writeHead(204).end()) {
  const files = new Map([['/page.js', ['text/javascript', scripts.page]]]);
  const uncaught = [];
  const openTabs = new Set();

  const server = await listen(async (request, response) => {
    if (files.has(request.url)) {
      const [type, body] = files.get(request.url);
      response
        .writeHead(200, { 'content-type': `${type}; charset=utf-8`, 'cache-control': 'no-store' })
        .end(body);
    } else if (request.url === '/uncaught') {
      uncaught.push(await text(request));
      response.writeHead(204).end();
    } else {
      api(request, response);
    }
  });
  onTestFinished(async () => {
    for (const tab of openTabs) await tab.close();
    expect(uncaught).toEqual([]);
  });

  /** Opens a blank page on which `library` is the global `samekey`. */
  async function openTab(library = scripts.library) {
    const path = `/tab-${files.size}`;
    const html = `<!doctype html><html lang="en"><title>Test</title><link rel="icon" href="data:,">
      <script src="/page.js"></script><script src="${path}.js"></script><body>`;
    files.set(path, ['text/html', html]);
    files.set(`${path}.js`, ['text/javascript', library]);
    const { evaluate, reload, close, ...controls } = await browser.openTab(server.url + path);
    const tab = {
      // These are `type(text)` and, in Chromium alone, `crash()` and `setOffline(isOffline)`.
      ...controls,
      /**
       * Calls a function in the page, where it sees only its arguments and the page's globals.
       * WebKit runs one call at a time, so a call must not wait for a later one in another tab.
       */
      async run(action, ...args) {
        const call = `runForTest(${action}, ${JSON.stringify(stringify(args))})`;
        const { value, failure } = parse(await evaluate(call));
        if (failure) throw new Error(`In the page: ${failure}`);
        return value;
      },
      /** With another library, it is the first reload after a deployment. */
      async reload(nextLibrary) {
        if (nextLibrary) files.set(`${path}.js`, ['text/javascript', nextLibrary]);
        await reload();
      },
      async close() {
        openTabs.delete(tab);
        await close();
      },
    };
    openTabs.add(tab);
    return tab;
  }

  return { server, library: scripts.library, openTab };
}
