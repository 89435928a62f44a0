import { EventEmitter } from 'node:events';
import { DroverError } from '../../errors.js';
import { refuseUpgrade } from '../../req/no-upgrade.js';
import type { Req } from '../../req/req.js';

/** Stands in for `req.socket`. The real one may carry other requests too, so middlewares never get it. */
export class ConnectSocket extends EventEmitter {
  readonly #req: Req;
  readonly remoteAddress: string;
  readonly remotePort: number;
  readonly localAddress: string;
  readonly localPort: number;
  readonly encrypted: boolean;
  readable = true;
  writable = true;
  destroyed = false;

  /** `destroy` breaks off this one request. */
  constructor(
    req: Req,
    readonly destroy: (error?: Error) => void,
  ) {
    super();
    this.#req = req;
    this.remoteAddress = req.peer.address;
    this.remotePort = req.peer.port;
    this.localAddress = req.sock.address;
    this.localPort = req.sock.port;
    this.encrypted = req.scheme === 'https';
  }

  /** Fails the request. It does not throw, since the caller may be a callback that nobody guards. */
  write(): boolean {
    const message = 'fromConnect: a middleware cannot write to the socket';
    this.destroy(
      this.#req.upgrade
        ? refuseUpgrade(this.#req, 'fromConnect')
        : new DroverError('DROVER_INVALID_REPLY', message),
    );
    return false;
  }

  end(): void {
    this.write();
  }

  // A WebSocket library calls these around its writes.
  cork(): void {}
  uncork(): void {}
  pause(): void {}
  resume(): void {}

  close(): void {
    this.readable = false;
    this.writable = false;
    this.destroyed = true;
    this.emit('close');
  }
}
