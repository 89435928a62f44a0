/**
 * The address of a long-lived handler. Anyone who holds it can send to it.
 *
 * @example
 * const timer = setInterval(() => inbox.send('tick'), 1000);
 * inbox.onClose(() => clearInterval(timer));
 */
export interface Inbox<Message = unknown> {
  readonly closed: boolean;
  /** Delivers the message after those sent before it. Returns false if the inbox is closed. */
  send(message: Message): boolean;
  /** Calls the listener once, when the inbox closes, or now if it has. */
  onClose(listener: () => void): void;
}

/** An inbox as the handler type that made it sees it. */
export interface OwnedInbox<Message> extends Inbox<Message> {
  /** Whether anything is running or waiting to run. */
  readonly busy: boolean;
  /** Runs a task in turn with the messages. Tasks have no limit, and run even after `close`. */
  run(task: () => unknown): void;
  /** Drops the waiting messages, refuses new ones and ends the inbox's subscriptions. */
  close(): void;
}

/** Where an inbox's messages go. */
export interface InboxOwner<Message> {
  /** Takes one message. If it returns a promise, the next one waits for it. */
  receive(message: Message): unknown;
  /** Called if the inbox overflows or a callback throws. The inbox is closed by then. */
  fail(error: unknown): void;
}

/** How much may wait in an inbox while its owner is busy. */
export interface InboxLimits {
  /** Default: 10,000. */
  maxMessages?: number;
  /** The memory that the waiting messages may hold, which for objects is an estimate. Default: 16 MiB. */
  maxBytes?: number;
}
