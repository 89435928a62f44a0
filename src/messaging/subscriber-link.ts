import type { Subscriber, SubscriberSource } from './broker.js';

export interface LinkEvents {
  message(channel: string, data: Buffer): void;
  /** A new connection is up, with no subscriptions yet. */
  connected(): void;
  /** The connection broke, and messages are missed until `connected`. Called once for each gap. */
  lost(why: string): void;
  /** The application's client has ended, and the connection was closed with it. */
  paused(): void;
}

const FIRST_RETRY_DELAY = 50;
const MAX_RETRY_DELAY = 1000;

/**
 * Keeps a subscriber connection up for as long as the application's client has not ended. Each
 * attempt is a new connection, so no gap can pass unseen inside a library's own reconnecting.
 */
export class SubscriberLink {
  readonly #source: SubscriberSource;
  readonly #timeout: number;
  readonly #events: LinkEvents;
  #state: 'starting' | 'connected' | 'retrying' | 'paused' | 'closed' = 'starting';
  #subscriber: Subscriber | undefined;
  /** The next heartbeat, the next attempt, or the end of this attempt's time. */
  #timer: NodeJS.Timeout | undefined;
  #retryDelay = FIRST_RETRY_DELAY;
  #heardFromServer = true;
  #isQuit = false;
  #unwatch: (() => void) | undefined;

  constructor(source: SubscriberSource, timeout: number, events: LinkEvents) {
    this.#source = source;
    this.#timeout = timeout;
    this.#events = events;
  }

  /** The connection, while it is up. */
  get subscriber(): Subscriber | undefined {
    return this.#state === 'connected' ? this.#subscriber : undefined;
  }

  get isPaused(): boolean {
    return this.#state === 'paused';
  }

  /** The application has ended its client on purpose, and has not connected it again. */
  get isQuit(): boolean {
    return this.#isQuit;
  }

  /** Rejects if the first attempt fails. The caller must then call `close`. */
  start(): Promise<void> {
    this.#watch();
    return this.#connect();
  }

  /** Like `start`, but a first attempt that fails is followed by others. */
  keepTrying(): void {
    this.#watch();
    this.#state = 'retrying';
    this.#reconnect();
  }

  close(): void {
    this.#unwatch?.();
    this.#drop('closed');
  }

  #watch(): void {
    this.#unwatch = this.#source.watch({ ended: this.#pause, ready: this.#resume });
  }

  async #connect(): Promise<void> {
    const subscriber = this.#source.open({
      message: (channel, data) => {
        this.#heardFromServer = true;
        this.#events.message(channel, data);
      },
      ended: (why) => {
        if (this.subscriber === subscriber) this.#lose(why);
      },
    });
    this.#subscriber = subscriber;
    await subscriber.connect();
    if (this.#subscriber !== subscriber) return subscriber.close();

    this.#state = 'connected';
    this.#retryDelay = FIRST_RETRY_DELAY;
    this.#heardFromServer = true;
    this.#after(this.#timeout, () => this.#heartbeat(subscriber));
    this.#events.connected();
  }

  #reconnect(): void {
    const attempt = this.#connect();
    const subscriber = this.#subscriber;
    this.#after(this.#timeout, () => this.#retryLater());
    attempt.catch(() => {
      if (this.#state === 'retrying' && this.#subscriber === subscriber) this.#retryLater();
    });
  }

  #retryLater(): void {
    this.#drop('retrying');
    this.#after(this.#retryDelay, () => this.#reconnect());
    this.#retryDelay = Math.min(this.#retryDelay * 2, MAX_RETRY_DELAY);
  }

  #lose(why: string): void {
    this.#retryLater();
    this.#events.lost(why);
  }

  /** A subscriber only listens, so without a ping it would never notice a dead network. */
  #heartbeat(subscriber: Subscriber): void {
    // After this process has stalled, timers run before sockets are read. So it waits one turn.
    setImmediate(() => {
      if (this.subscriber !== subscriber) return;
      if (!this.#heardFromServer) return this.#lose(`no answer to a ping in ${this.#timeout} ms`);
      this.#heardFromServer = false;
      // A refusal is an answer too.
      const answered = () => {
        if (this.subscriber === subscriber) this.#heardFromServer = true;
      };
      subscriber.ping().then(answered, answered);
      this.#after(this.#timeout, () => this.#heartbeat(subscriber));
    });
  }

  /** An open connection would keep the process alive after the application has quit its client. */
  readonly #pause = (isQuit: boolean): void => {
    this.#isQuit = isQuit;
    const wasConnected = this.#state === 'connected';
    this.#drop('paused');
    if (wasConnected) this.#events.paused();
  };

  /** The client is back, so the server is too. */
  readonly #resume = (): void => {
    if (this.#state !== 'paused' && this.#state !== 'retrying') return;
    this.#isQuit = false;
    this.#drop('retrying');
    this.#reconnect();
  };

  #drop(state: 'retrying' | 'paused' | 'closed'): void {
    const subscriber = this.#subscriber;
    this.#state = state;
    this.#subscriber = undefined;
    clearTimeout(this.#timer);
    subscriber?.close();
  }

  #after(delay: number, action: () => void): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(action, delay).unref();
  }
}
