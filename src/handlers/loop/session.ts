import { DroverError, HttpError } from '../../errors.js';
import type { InboxOwner, OwnedInbox } from '../../messaging/index.js';
import { SerialInbox } from '../../messaging/serial-inbox.js';
import { report } from '../../pipeline/failure.js';
import { Switch, type TerminateReason } from '../../pipeline/handler-contract.js';
import { stop } from '../../pipeline/middleware.js';
import { isPromise } from '../../req/maybe-promise.js';
import type { Req } from '../../req/req.js';
import type { AnySessionOptions } from './session-options.js';

/**
 * One long-lived request, from `init` to `terminate`. Every callback goes through its inbox.
 *
 *     init ──► started ──► receive … ──► end(reason) ──► terminate
 */
export abstract class Session<Options extends AnySessionOptions> implements InboxOwner<unknown> {
  readonly req: Req;
  protected readonly options: Options;
  protected readonly inbox: OwnedInbox<unknown>;
  protected state: unknown;
  /** Set once the session has ended. The first reason stands. */
  protected reason: TerminateReason | undefined;
  /** Hands the request back to the pipeline, which completes the reply. */
  #leave: (outcome: unknown) => void = ignore;
  #terminated = false;
  #onTerminated: (() => void) | undefined;

  constructor(req: Req, options: Options) {
    this.req = req;
    this.options = options;
    this.inbox = new SerialInbox(this, options.inbox);
  }

  abstract receive(message: unknown): unknown;
  /** Follows an `init` that returned a state. */
  protected abstract started(): unknown;
  /** The exchange is over. */
  protected abstract completed(aborted: boolean): void;
  /** Frees what the session holds, and sees that `terminate` is called. */
  protected abstract ended(reason: TerminateReason): void;

  run(opts: unknown): Promise<unknown> {
    const left = new Promise((resolve) => {
      this.#leave = resolve;
    });
    this.req.onShutdown(() => this.end({ type: 'shutdown' }));
    this.req.onComplete(({ aborted }) => {
      this.completed(aborted);
      return this.#untilTerminated();
    });
    this.inbox.run(() => {
      const result = this.options.init?.(this.req, opts, this.inbox);
      return isPromise(result) ? result.then((state) => this.#adopt(state)) : this.#adopt(result);
    });
    return left;
  }

  end(reason: TerminateReason): void {
    if (this.reason) return;
    this.reason = reason;
    this.inbox.close();
    this.ended(reason);
  }

  fail(error: unknown): void {
    if (this.#saysClientLeft(error)) this.end({ type: 'closed' });
    else if (this.reason) report(error, this.req);
    else this.end({ type: isRefusalOrLimit(error) ? 'error' : 'crash', error });
  }

  /** Takes what a callback returned, and gives the inbox something to wait for if it must. */
  protected follow(result: unknown): unknown {
    if (isPromise(result)) return result.then((settled) => this.returned(settled));
    return this.returned(result);
  }

  protected returned(result: unknown): void {
    if (result === stop) this.end({ type: 'stop' });
  }

  /** Only the first call counts. */
  protected leave(outcome?: Switch | Promise<never>): void {
    this.#leave(outcome);
  }

  /** Queues the user's `terminate` behind whatever is still running. */
  protected terminate(reason: TerminateReason): void {
    this.inbox.run(() => {
      this.leave();
      return this.options.terminate?.(reason, this.req, this.state);
    });
    this.inbox.run(() => {
      this.#terminated = true;
      this.#onTerminated?.();
    });
  }

  #adopt(result: unknown): unknown {
    if (result instanceof Switch) {
      if (!this.reason) this.leave(result);
      return this.end({ type: 'normal' });
    }
    if (result === stop) return this.end({ type: 'stop' });
    this.state = result;
    return this.started();
  }

  /** A stopping listener waits for this. */
  #untilTerminated(): Promise<void> | undefined {
    if (this.#terminated) return undefined;
    return new Promise((resolve) => {
      this.#onTerminated = resolve;
    });
  }

  /** A read broke off, or `req.signal` did its work. */
  #saysClientLeft(error: unknown): boolean {
    if (error instanceof HttpError) return error.code === 'DROVER_CLIENT_LEFT';
    return error instanceof Error && error.name === 'AbortError' && this.req.signal.aborted;
  }
}

function ignore(): void {}

export function isOverload(error: unknown): boolean {
  if (!(error instanceof DroverError)) return false;
  return error.code === 'DROVER_INBOX_FULL' || error.code === 'DROVER_SLOW_CLIENT';
}

function isRefusalOrLimit(error: unknown): boolean {
  return error instanceof HttpError ? error.status < 500 : isOverload(error);
}
