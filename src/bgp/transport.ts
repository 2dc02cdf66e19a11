/** One TCP connection, turned into the state machine's events. */
import type { Socket } from 'node:net';
import { fromSocket, type Address } from '../wire/address.js';
import { Framer, MAX_MESSAGE_LENGTH } from '../wire/message.js';
import { ProtocolError } from '../wire/notification.js';
import { describeSocketError } from '../platform/socket-errors.js';
import type { ConnectionEvent, ConnectionId } from './fsm-types.js';

/** How long a last NOTIFICATION gets to leave. */
const LINGER_MS = 1000;

export class Transport {
  /** Resolves once the socket is gone. */
  readonly closed: Promise<void>;
  readonly #id: ConnectionId;
  readonly #socket: Socket;
  readonly #emit: (event: ConnectionEvent) => void;
  readonly #framer = new Framer();
  readonly #gtsm: boolean;
  #blocked = false;
  #closing = false;

  constructor(
    id: ConnectionId,
    socket: Socket,
    emit: (event: ConnectionEvent) => void,
    gtsm = false,
  ) {
    this.#id = id;
    this.#gtsm = gtsm;
    this.#socket = socket;
    this.#emit = emit;
    this.closed = new Promise((resolve) => socket.once('close', () => resolve()));
    const lost = (reason: string): void => emit({ type: 'lost', id, reason });
    // No TCP keepalive: it would end the session before the hold time that the two ends agreed on.
    socket.setNoDelay(true);
    socket.on('connect', () => emit({ type: 'connected', id }));
    socket.on('data', (chunk) => this.#read(chunk));
    socket.on('error', (error) => lost(describeSocketError(error)));
    socket.on('end', () => lost('the peer closed the connection'));
  }

  get localAddress(): Address | undefined {
    return fromSocket(this.#socket.localAddress);
  }

  /** The kernel has not yet taken all that was written. */
  get blocked(): boolean {
    return this.#blocked;
  }

  write(bytes: Buffer): void {
    this.#socket.write(bytes, (error) => {
      if (error || !this.#blocked || this.#socket.writableLength > 0) return;
      this.#blocked = false;
      this.#emit({ type: 'drained', id: this.#id });
    });
    if (this.#blocked || this.#socket.writableLength === 0) return;
    this.#blocked = true;
    this.#emit({ type: 'blocked', id: this.#id });
  }

  /**
   * The kernel answers for a socket that has been let go with its default TTL, which a GTSM peer
   * drops. So such a socket is kept until the peer has closed too, or else is reset.
   */
  close(farewell?: Buffer): void {
    this.#closing = true;
    const socket = this.#socket;
    if (socket.destroyed || socket.connecting || !(farewell || this.#gtsm)) {
      socket.destroy();
      return;
    }
    // Reading goes on: to close with input unread sends a reset, which can overtake the farewell.
    if (farewell) socket.write(farewell);
    socket.end();
    const linger = setTimeout(() => this.#abandon(), LINGER_MS);
    socket.once('close', () => clearTimeout(linger));
  }

  #abandon(): void {
    const socket = this.#socket;
    // libuv refuses a reset in the moment between the last write and the FIN.
    const finIsDue = socket.writableLength === 0 && !socket.writableFinished;
    if (this.#gtsm && !socket.destroyed && !finIsDue) socket.resetAndDestroy();
    else socket.destroy();
  }

  #read(chunk: Buffer): void {
    if (!this.#closing) {
      this.#framer.push(chunk);
      this.#deliver();
    }
    if (chunk.length > MAX_MESSAGE_LENGTH) {
      // A peer that floods gets one chunk a turn, so that timers and other peers keep theirs.
      this.#socket.pause();
      setImmediate(() => this.#socket.resume());
    }
  }

  #deliver(): void {
    const id = this.#id;
    try {
      for (let message; !this.#closing && (message = this.#framer.next());) {
        this.#emit({ type: 'received', id, message });
      }
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
      this.#emit({ type: 'bad-header', id, error });
    }
  }
}
