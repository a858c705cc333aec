// Puppeteer cannot drive WebKitGTK, so this speaks W3C WebDriver to it, on a virtual display.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { vi } from 'vitest';
import { listen } from '../../support/server';

const PATIENCE = 60_000;

async function startDriver(executablePath) {
  const { url, close } = await listen();
  await close();
  // The shell stops the driver when its input closes, so that not even a killed test run leaves
  // the driver or the display behind.
  const script = '"$0" --port="$1" & read -r _; kill $!';
  const child = spawn('xvfb-run', ['-a', 'sh', '-c', script, executablePath, new URL(url).port], {
    detached: true,
    // The virtual display has no GPU, and to emulate one makes every window slow to open.
    env: {
      ...process.env,
      WEBKIT_DISABLE_DMABUF_RENDERER: '1',
      WEBKIT_DISABLE_COMPOSITING_MODE: '1',
    },
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  await once(child, 'spawn');
  const exited = once(child, 'exit');
  return {
    async send(method, path, body) {
      const response = await fetch(url + path, { method, body: JSON.stringify(body) });
      const { value } = await response.json();
      if (!response.ok) throw new Error(`${method} ${path}: ${value.error}. ${value.message}`);
      return value;
    },
    async stop() {
      child.stdin.end();
      await exited;
    },
  };
}

async function startSession(driver) {
  await vi.waitFor(() => driver.send('GET', '/status'), { timeout: PATIENCE });
  const capabilities = { alwaysMatch: { timeouts: { script: PATIENCE } } };
  const { sessionId } = await driver.send('POST', '/session', { capabilities });
  return (method, path, body) => driver.send(method, `/session/${sessionId}${path}`, body);
}

/** Starts WebKit, in a profile of its own. */
export async function launchWebKit(executablePath) {
  const driver = await startDriver(executablePath);
  const send = await startSession(driver).catch(async (error) => {
    await driver.stop();
    throw error;
  });
  // The first window stays blank and open, because a session ends with its last window.
  const firstWindow = await send('GET', '/window');

  // A session has one current window, so commands take turns.
  let queue = Promise.resolve();
  function sendTo(handle, ...command) {
    const result = queue
      .then(() => send('POST', '/window', { handle }))
      .then(() => send(...command));
    queue = result.catch(() => {});
    return result;
  }

  return {
    async openTab(url) {
      // A tab would open hidden, and get no animation frames.
      const { handle } = await sendTo(firstWindow, 'POST', '/window/new', { type: 'window' });
      const post = (path, body = {}) => sendTo(handle, 'POST', path, body);
      await post('/url', { url });
      return {
        evaluate: (expression) =>
          post('/execute/sync', { script: `return ${expression}`, args: [] }),
        type(text) {
          const actions = [...text].flatMap((value) => [
            { type: 'keyDown', value },
            { type: 'keyUp', value },
          ]);
          return post('/actions', { actions: [{ type: 'key', id: 'keyboard', actions }] });
        },
        reload: () => post('/refresh'),
        close: () => sendTo(handle, 'DELETE', '/window'),
      };
    },
    close: () => send('DELETE', '').finally(driver.stop),
  };
}
