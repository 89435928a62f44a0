import type { Duplex } from 'node:stream';
import { type Checked, ValidationError } from '../../constraints/validation-error.js';
import { DroverError } from '../../errors.js';
import type { TerminateReason } from '../../pipeline/handler-contract.js';
import { report } from '../../pipeline/report.js';
import { andThen } from '../../promises.js';
import type { Req } from '../../req/req.js';
import { Session, serverStopping } from '../long-lived/session.js';
import { closeFrameFor, ORDERLY_TIMEOUT } from './close-frame.js';
import type { LiveOptions } from './connection-contract.js';
import { PONG, type WebSocketFrame } from './frames.js';
import type { Handshake } from './handshake.js';
import { answersIdlePing, type IdleOwner, IdleWatch } from './idle-watch.js';
import { type FrameHandler, Intake } from './intake.js';
import { closeReasonOf, formatMessage, readMessage } from './json-messages.js';
import { Outbox } from './outbox.js';
import { Connection, type ConnectionOwner } from './socket-connection.js';
import type { Settings } from './websocket-options.js';
import type { Wire, WireOwner } from './wire.js';
import { loadWs } from './ws-internals.js';

const PROTOCOL = 'sec-websocket-protocol';
/** RFC 6455 7.4.1. */
const INVALID_DATA = 1007;

/** One WebSocket request. It joins the wire to the user's callbacks. */
export class SocketSession
  extends Session<Settings>
  implements WireOwner, ConnectionOwner, FrameHandler, IdleOwner
{
  #handshake: Handshake | undefined;
  #upgraded = false;
  // These exist once upgraded, and nothing that uses them runs before.
  #wire!: Wire;
  #outbox!: Outbox;
  #intake!: Intake;
  #idleWatch!: IdleWatch;
  #socket!: Connection;

  constructor(req: Req, settings: Settings, handshake: Handshake) {
    super(req, settings);
    this.#handshake = handshake;
  }

  receive(message: unknown): unknown {
    return this.follow(this.options.info?.(message, this.#socket, this.state));
  }

  handle(frame: WebSocketFrame): unknown {
    const { handle, message, receives } = this.options;
    if (message && (frame.type === 'text' || (frame.type === 'binary' && !handle))) {
      return andThen(readMessage(frame, receives, this.req), (checked) => this.#take(checked));
    }
    return this.follow(this.options.handle?.(frame, this.#socket, this.state));
  }

  formatMessage(value: unknown): string {
    return formatMessage(value, this.options.sends);
  }

  admitsFrame(): boolean {
    if (this.reason || this.#wire.readyState !== this.#wire.OPEN) return false;
    const { maxSendBuffer } = this.options;
    if (this.#outbox.cost <= maxSendBuffer) return true;
    const message = `Over ${maxSendBuffer} bytes wait for the client (maxSendBuffer)`;
    this.fail(new DroverError('DROVER_SLOW_CLIENT', message));
    return false;
  }

  close(code: number, reason: string): void {
    this.#wire.closeWithin(ORDERLY_TIMEOUT, code, reason);
    this.end({ type: 'stop' });
  }

  setPaused(paused: boolean): void {
    this.#intake.setPaused(paused);
  }

  setOptions({ idleTimeout, maxFrameSize, compress }: LiveOptions): void {
    if (this.reason) return;
    if (idleTimeout !== undefined) this.#idleWatch.restart(idleTimeout);
    if (maxFrameSize !== undefined) this.#wire.setMaxPayload(maxFrameSize);
    if (compress !== undefined && this.#wire.deflate) this.#wire.deflate.enabled = compress;
  }

  onMessage(data: Buffer, isBinary: boolean): void {
    this.#intake.push(
      isBinary ? { type: 'binary', data } : { type: 'text', data: data.toString() },
    );
  }

  onPing(data: Buffer): void {
    if (this.admitsFrame()) this.#outbox.control(PONG, data);
    this.#intake.push({ type: 'ping', data });
  }

  onPong(data: Buffer): void {
    if (!answersIdlePing(data)) this.#intake.push({ type: 'pong', data });
  }

  beforeClose(): void {
    this.#outbox.flush();
  }

  onRemoteClose(code: number, reason: string): void {
    this.#endByClient({ type: 'remote', code, reason });
  }

  onProtocolError(error: Error): void {
    this.#endByClient({ type: 'error', error });
  }

  onDisconnect(): void {
    this.#endByClient({ type: 'closed' });
  }

  onIdle(): void {
    this.end({ type: 'timeout' });
  }

  /** Once the handler wants to end, it gets no more frames, not even those sent before a goodbye. */
  override end(reason: TerminateReason): void {
    if (this.#upgraded) this.#intake.dropWaiting();
    super.end(reason);
  }

  override fail(error: unknown): void {
    // The signal aborts just before ws, which may have yet to read a close frame, reports the end.
    if (this.#upgraded && this.req.signal.aborted && this.saysClientLeft(error)) return;
    // After the upgrade there is no pipeline to log it.
    if (this.#upgraded && !this.reason) report(error, this.req);
    if (this.#upgraded) this.#intake.dropWaiting();
    super.fail(error);
  }

  protected async started(): Promise<unknown> {
    if (this.req.replied) this.end({ type: 'normal' });
    if (this.reason || !this.#handshake) return;

    const { accept, deflate, protocol: preferred } = this.#handshake;
    const protocol = this.req.respHeader(PROTOCOL) ?? preferred;
    this.#handshake = undefined;
    const duplex = await this.req.switchProtocol({
      'sec-websocket-accept': accept,
      'sec-websocket-extensions': deflate?.header,
      [PROTOCOL]: protocol,
    });
    // The client left, or a hook sent another reply: `completed` hears which.
    if (!duplex) return this.inbox.close();
    if (duplex.destroyed) return this.end({ type: 'closed' });

    const { Wire } = loadWs();
    this.#attach(duplex, new Wire(this, duplex, deflate, this.options.maxFrameSize), protocol);
    if (this.reason) return this.#hangUp(this.reason);
    return this.follow(this.options.open?.(this.#socket, this.state));
  }

  protected completed(reason: TerminateReason): void {
    if (this.#upgraded) {
      // ws reports the end by itself, after the frames that it has yet to read.
      this.#intake.disconnect();
      this.#outbox.release();
    } else {
      // The pipeline has dealt with any such error, and must not be given it again.
      if (!this.reason && 'error' in reason) this.leave();
      this.end(reason);
    }
  }

  protected ended(reason: TerminateReason): void {
    if (this.#upgraded) {
      this.#hangUp(reason);
    } else if ('error' in reason) {
      this.leaveWithError(reason.error);
    } else if (reason.type === 'shutdown' && !this.req.replied) {
      this.leaveWithError(serverStopping());
    }
    this.terminate(reason);
  }

  #take(checked: Checked): unknown {
    const { options, state } = this;
    if (!checked.bad) return this.follow(options.message?.(checked.value, this.#socket, state));
    const error = new ValidationError(checked.bad, checked.count);
    if (options.invalid) return this.follow(options.invalid(error, this.#socket, state));
    this.#wire.closeWithin(ORDERLY_TIMEOUT, INVALID_DATA, closeReasonOf(checked));
    return this.end({ type: 'error', error });
  }

  #attach(duplex: Duplex, wire: Wire, protocol: string | undefined): void {
    this.#wire = wire;
    this.#outbox = new Outbox(wire, duplex);
    this.#intake = new Intake(this, this.inbox, wire);
    this.#idleWatch = new IdleWatch(this, wire, this.#outbox, duplex, this.options.idleTimeout);
    this.#socket = new Connection(this, this.#outbox, protocol);
    this.#upgraded = true;
    // The pipeline has nothing left to do, and its promises need not live as long as the socket.
    this.leave();
  }

  /** What the client sent before it went is still handled. */
  #endByClient(reason: TerminateReason): void {
    super.end(reason);
  }

  #hangUp(why: TerminateReason): void {
    const { code, reason, timeout } = closeFrameFor(why);
    this.#wire.closeWithin(timeout, code, reason);
    this.#idleWatch.stop();
    this.#intake.close();
    this.#outbox.release();
  }
}
