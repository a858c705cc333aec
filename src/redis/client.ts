// The two clients of the `redis` package, behind one face.
import { Clock } from '../time/clock';

/** The part of the official `redis` package's client that is used. */
export interface RedisClient {
  /** Whether it can take commands now. */
  readonly isReady: boolean;
  /** Whether it is connected, or is trying to be. */
  readonly isOpen: boolean;
  /** Sends one command, and resolves to its reply. */
  sendCommand(args: string[]): Promise<unknown>;
  /** A new client with the same settings. Listening to a channel needs one of its own. */
  duplicate(): RedisClient;
  /** Opens its connection. */
  connect(): Promise<unknown>;
  /** Listens to a channel. */
  subscribe(channel: string, listener: (message: string) => void): Promise<unknown>;
  /** Tells of a failure, and of each time that it is ready again. */
  on(event: 'error' | 'ready', listener: (error: unknown) => void): unknown;
  /** Lets Node exit although the connection is open. */
  unref(): void;
  /** Closes its connection at once. */
  destroy(): void;
}

/** The part of its cluster client that is used. */
export interface RedisClusterClient {
  readonly isOpen: boolean;
  readonly masters: readonly object[];
  nodeClient(node: object): RedisClient | Promise<RedisClient>;
  sendCommand(key: string, isReadonly: boolean, args: string[]): Promise<unknown>;
}

/** Sends commands of one key each, which a cluster can always route. None waits past the timeout. */
export class Redis {
  readonly #client: RedisClient | RedisClusterClient;
  readonly #timeout: number;
  #nextNode = Math.floor(Math.random() * 1000);

  constructor(client: RedisClient | RedisClusterClient, timeout: number) {
    this.#client = client;
    this.#timeout = timeout;
  }

  get isCluster(): boolean {
    return 'masters' in this.#client;
  }

  command<R>(name: string, key: string, ...args: string[]): Promise<R> {
    return this.send(key, [name, key, ...args]);
  }

  script<R>(source: string, key: string, args: readonly string[] = []): Promise<R> {
    return this.send(key, ['EVAL', source, '1', key, ...args]);
  }

  /** In a cluster it goes to the master of `key`, as a replica may be behind. */
  async send<R>(key: string, args: string[]): Promise<R> {
    const client = this.#client;
    const isConnected = 'masters' in client ? client.isOpen : client.isReady;
    if (!isConnected) throw new Error('The client is not connected.');

    // A late command is not aborted, as that corrupts the queue of a client of version 5.0.
    const reply =
      'masters' in client ? client.sendCommand(key, false, args) : client.sendCommand(args);
    return (await this.inTime(reply)) as R;
  }

  /** A client of its own, not yet connected. In a cluster, each call takes the next master. */
  async newClient(): Promise<RedisClient> {
    const client = this.#client;
    if (!('masters' in client)) return client.duplicate();
    if (!client.masters.length) throw new Error('The client is not connected.');
    this.#nextNode++;
    const node = client.masters[this.#nextNode % client.masters.length];
    return (await this.inTime(Promise.resolve(client.nodeClient(node)))).duplicate();
  }

  inTime<R>(work: Promise<R>, limit = this.#timeout): Promise<R> {
    return new Promise((resolve, reject) => {
      const giveUp = (): void => reject(new Error(`No answer in ${limit} ms.`));
      const cancel = new Clock().after(limit, giveUp, true);
      void work.then(resolve, reject).then(cancel);
    });
  }
}
