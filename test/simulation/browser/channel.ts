import { clone } from './clone';
import { Target } from './target';

/** A BroadcastChannel of the page that is running. */
export class Channel extends Target {
  #browser;
  #page;

  constructor(browser, name) {
    super();
    this.name = name;
    this.#browser = browser;
    this.#page = browser.page;
    browser.channels.add(this);
  }

  postMessage(message) {
    const { channels } = this.#browser;
    if (!channels.has(this)) throw new DOMException('The channel is closed', 'InvalidStateError');
    for (const other of channels) {
      if (other === this || other.name !== this.name) continue;
      const data = clone(message);
      this.#browser.post(other.#page, 'message', () => {
        if (channels.has(other)) other.fire('message', { data });
      });
    }
  }

  close() {
    this.#browser.channels.delete(this);
  }
}
