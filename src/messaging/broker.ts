/** One connection for subscribing, whichever library carries it. It never reconnects. */
export interface Subscriber {
  connect(): Promise<unknown>;
  subscribe(channel: string): Promise<unknown>;
  unsubscribe(channel: string): Promise<unknown>;
  ping(): Promise<unknown>;
  close(): void;
}

export interface SubscriberEvents {
  message(channel: string, data: Buffer): void;
  /** The connection has ended, or could not be made. It may be called more than once. */
  ended(why: string): void;
}

/** What happens to the application's own client or pool. */
export interface ClientEvents {
  /** `isQuit` is true if the application ended it on purpose. */
  ended(isQuit: boolean): void;
  ready(): void;
}

/** Makes subscriber connections to the server of the application's client or pool. */
export interface SubscriberSource {
  open(events: SubscriberEvents): Subscriber;
  /** Returns the function that stops the watch. */
  watch(events: ClientEvents): () => void;
}

/** A server that passes messages between processes. */
export interface Broker<Payload = string | Buffer> {
  /** Its name in errors. */
  readonly server: string;
  readonly source: SubscriberSource;
  /** Throws for a message that cannot be carried. */
  encode(message: unknown): Payload;
  decode(data: Buffer): unknown;
  /** Messages reach the server in the order of the calls. */
  publish(channel: string, payload: Payload): Promise<unknown>;
  /** Waits for the messages that the broker itself still holds. */
  flush?(): Promise<void>;
}
