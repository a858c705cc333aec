import { Alarm } from '../time/alarm';
import { Clock } from '../time/clock';
import type { Redis, RedisClient } from './client';

const RETRY_DELAY = 500;
// Nobody waits for a subscription, so a slow one is better than one that is begun again.
const CONNECT_TIMEOUT = 10_000;

export interface SubscriberEvents {
  message(text: string): void;
  /** From now on messages arrive. `wasAway` says that an outage has come before. */
  listening(wasAway: boolean): void;
  /** Called once for each outage. */
  failed(error: unknown): void;
}

/**
 * Listens to a channel on a connection of its own, which does not keep the process alive. It
 * replaces a lost connection itself, so that in a cluster it moves to another node.
 */
export class Subscriber {
  /** Resolves when the first attempt has ended, either way. */
  readonly started: Promise<void>;

  readonly #redis: Redis;
  readonly #channel: string;
  readonly #events: SubscriberEvents;
  readonly #clock = new Clock();
  readonly #retry = new Alarm(this.#clock, () => void this.#listen());
  #client: RedisClient | undefined;
  #isAway = false;
  #isOpen = true;

  constructor(redis: Redis, channel: string, events: SubscriberEvents) {
    this.#redis = redis;
    this.#channel = channel;
    this.#events = events;
    this.started = this.#listen();
  }

  close(): void {
    this.#isOpen = false;
    this.#retry.stop();
    this.#hangUp();
  }

  async #listen(): Promise<void> {
    let client: RedisClient | undefined;
    try {
      client = await this.#redis.newClient();
      if (!this.#isOpen) return;
      this.#client = client;
      await this.#redis.inTime(this.#subscribe(client), CONNECT_TIMEOUT);
    } catch (error) {
      return this.#lose(client, error);
    }
    if (client !== this.#client) return;
    this.#events.listening(this.#isAway);
    this.#isAway = false;
  }

  async #subscribe(client: RedisClient): Promise<void> {
    client.unref();
    client.on('error', (error) => this.#lose(client, error));
    await client.connect();
    await client.subscribe(this.#channel, (text) => this.#events.message(text));
  }

  #lose(client: RedisClient | undefined, error: unknown): void {
    if (!this.#isOpen || client !== this.#client) return;
    this.#hangUp();
    this.#retry.set(this.#clock.now() + RETRY_DELAY);
    if (!this.#isAway) this.#events.failed(error);
    this.#isAway = true;
  }

  #hangUp(): void {
    const client = this.#client;
    this.#client = undefined;
    if (client?.isOpen) client.destroy();
  }
}
