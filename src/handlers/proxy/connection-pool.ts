// Node's Agent serves any number of hosts, and finding the right one takes a fifth of a small proxied
// request's time. This one has a single host. It overrides the undocumented `addRequest`, as proxy
// agents do. If Node stops calling that, the Agent's own pool takes over, with the same sockets.
import { Agent, type ClientRequest } from 'node:http';
import type { Socket } from 'node:net';
import { ignore } from '../../promises.js';

const MAX_IDLE_CONNECTIONS = 256;
/** Many servers close an idle connection after 5 s, and a request sent just then would be lost. */
const KEEP_IDLE_FOR = 4000;

interface Idle {
  readonly socket: Socket;
  readonly since: number;
  readonly bytesRead: number;
}

/** Keeps the connections to one server open between requests. */
export class ConnectionPool extends Agent {
  readonly #connect: () => Socket;
  /** The most recently used is last, and is taken first, so that spare ones expire. */
  readonly #idle: Idle[] = [];
  #sweeper: NodeJS.Timeout | undefined;

  constructor(
    readonly protocol: string,
    connect: () => Socket,
  ) {
    super({ keepAlive: true, maxFreeSockets: MAX_IDLE_CONNECTIONS, timeout: KEEP_IDLE_FOR });
    this.#connect = connect;
  }

  override createConnection(): Socket {
    // The client's connection, or the wait for the reply, keeps the process alive.
    return this.#connect().setNoDelay().on('error', ignore).unref();
  }

  addRequest(request: ClientRequest): void {
    const kept = this.#take();
    request.reusedSocket = kept !== undefined;
    request.onSocket(kept ?? this.#open());
  }

  closeIdle(): void {
    for (const { socket } of this.#idle.splice(0)) socket.destroy();
  }

  #open(): Socket {
    const socket = this.createConnection();
    return socket.on('free', () => this.#keep(socket));
  }

  #take(): Socket | undefined {
    for (let idle = this.#idle.pop(); idle; idle = this.#idle.pop()) {
      if (isUsable(idle)) return idle.socket;
      idle.socket.destroy();
    }
    return undefined;
  }

  #keep(socket: Socket): void {
    const idle = { socket, since: performance.now(), bytesRead: socket.bytesRead };
    if (this.#idle.push(idle) > MAX_IDLE_CONNECTIONS) this.#idle.shift()?.socket.destroy();
    this.#sweeper ??= setInterval(() => this.#sweep(), KEEP_IDLE_FOR).unref();
  }

  #sweep(): void {
    while (this.#idle[0] && !isUsable(this.#idle[0])) this.#idle.shift()?.socket.destroy();
    if (this.#idle.length > 0) return;
    clearInterval(this.#sweeper);
    this.#sweeper = undefined;
  }
}

/** Bytes that came while nothing was asked would pass for the reply to the next client's request. */
function isUsable({ socket, since, bytesRead }: Idle): boolean {
  const isFresh = performance.now() - since < KEEP_IDLE_FOR;
  return isFresh && socket.writable && socket.readable && socket.bytesRead === bytesRead;
}
