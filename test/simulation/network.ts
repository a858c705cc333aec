import { clone } from './browser/clone';

export const httpError = (status) => Object.assign(new Error(`HTTP ${status}`), { status });

/** Requests wait here until a step has the server take them, and another delivers the answer. */
export class Network {
  requests = [];
  #browser;
  #log;

  constructor(browser, log) {
    this.#browser = browser;
    this.#log = log;
  }

  /** A request has a `tab` and a `label`. The server adds `isServed`, and a `reply` or an `error`. */
  send(request) {
    this.#log.say(`  ${request.label} is sent`);
    return new Promise((resolve, reject) => {
      this.requests.push(Object.assign(request, { resolve, reject }));
    });
  }

  unserved() {
    return this.requests.filter((request) => !request.isServed);
  }

  /** Those that the server took, and whose reply is still on its way. */
  taken() {
    return this.requests.filter((request) => request.isServed && !request.error);
  }

  deliver(request) {
    const { tab, label, error, reply } = request;
    this.requests = this.requests.filter((other) => other !== request);
    this.#log.say(`${tab.name} gets ${error ? `"${error.message}"` : 'the reply'} for ${label}`);
    return this.#browser.run(tab.page, () =>
      error ? request.reject(error) : request.resolve(clone(reply)),
    );
  }

  fail(request, error) {
    request.error = error;
    return this.deliver(request);
  }

  /** Removes the requests of a tab that is gone, and returns them. */
  abandon(tab) {
    const abandoned = this.requests.filter((request) => request.tab === tab);
    this.requests = this.requests.filter((request) => request.tab !== tab);
    return abandoned;
  }
}
