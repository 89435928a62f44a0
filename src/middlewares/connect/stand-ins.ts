import { OUTGOING } from '../../req/internals.js';
import type { Req } from '../../req/req.js';
import { ConnectRequest } from './connect-request.js';
import { ExpressResponse } from './express-response.js';
import { ConnectSocket } from './socket.js';

/** How a middleware's turn ends. `over` is the end of the exchange, with a reply or without. */
export type Outcome = { type: 'next' | 'over' } | { type: 'error'; error: unknown };

const byReq = new WeakMap<Req, StandIns>();

/** The objects that all the Connect middlewares of one request share. */
export class StandIns {
  readonly request: ConnectRequest;
  readonly response: ExpressResponse;
  #settle: ((outcome: Outcome) => void) | undefined;

  static of(req: Req): StandIns {
    const standIns = byReq.get(req) ?? new StandIns(req);
    byReq.set(req, standIns);
    return standIns;
  }

  private constructor(req: Req) {
    // Their hook on the reply is removed with a guard's that fails, so they must go too.
    req[OUTGOING].trial?.undo.push(() => byReq.delete(req));
    const socket = new ConnectSocket(req, (error) => this.response.destroy(error));
    this.request = new ConnectRequest(req, socket);
    this.response = new ExpressResponse(req, this.request);
    this.request.res = this.response;

    const fail = (error: unknown) => this.#settle?.({ type: 'error', error });
    this.request.on('error', fail);
    this.response.on('error', fail).on('close', () => {
      this.#settle?.({ type: 'over' });
      // Any sooner, and a listener for the reply's end would see the request as aborted.
      process.nextTick(() => this.request.destroy());
    });
    req.onComplete(({ aborted }) => {
      if (aborted) socket.close();
    });
  }

  /** Starts a middleware's turn. */
  lend(settle: (outcome: Outcome) => void): void {
    this.#settle = settle;
    this.request.refresh();
  }
}
