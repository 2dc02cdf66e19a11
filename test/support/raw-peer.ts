/** A BGP speaker that does only what the test tells it to, and keeps all that it hears. */
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { bytes, KEEPALIVE, labelsIn, open, parseUpdate, TYPE } from './bytes.js';
import { until } from './sandbox.js';

export class RawPeer {
  /** [{ type, body, hex }] */
  messages = [];
  /** Each UPDATE, parsed. */
  updates = [];
  /** NLRI to BGP-LS Attribute, both in hex. */
  table = new Map();
  endsOfRib = 0;
  closed = false;
  /** Answers each KEEPALIVE with one, which keeps a short hold time alive. */
  echoKeepalives = true;
  #pending = Buffer.alloc(0);

  constructor(socket) {
    this.socket = socket.setNoDelay(true);
    socket.on('data', (chunk) => this.#read(chunk));
    socket.on('close', () => (this.closed = true));
    // A reset shows as `closed`.
    socket.on('error', () => undefined);
    onTestFinished(() => void socket.destroy());
  }

  static async connect(port, { host = '127.0.0.1', from } = {}) {
    const peer = new RawPeer(connect({ host, port, localAddress: from }));
    await once(peer.socket, 'connect');
    return peer;
  }

  /** Connects, establishes, and waits for End-of-RIB. The options also go to `open`. */
  static async sync(port, options = {}) {
    const peer = await RawPeer.connect(port, options);
    await peer.establish(options);
    await peer.endOfRib();
    return peer;
  }

  /** { port, peers, next() }: a listener for eped to dial. */
  static async listen({ host = '127.0.0.1', port = 0 } = {}) {
    const sockets = [];
    const server = createServer({ pauseOnConnect: true }, (socket) => sockets.push(socket));
    await once(server.listen(port, host), 'listening');
    onTestFinished(() => {
      server.close();
      for (const socket of sockets) socket.destroy();
    });
    let taken = 0;
    const next = async () => {
      const peer = new RawPeer(await until('a connection', () => sockets[taken]));
      taken++;
      peer.socket.resume();
      return peer;
    };
    return { port: server.address().port, sockets, next };
  }

  send(...parts) {
    this.socket.write(bytes(...parts));
  }

  async establish(options) {
    this.send(open(options), KEEPALIVE);
    await this.received(TYPE.KEEPALIVE);
  }

  ofType(type) {
    return this.messages.filter((message) => message.type === type);
  }

  /** The nth message of a type, once it has come. */
  received(type, nth = 1) {
    return this.until(`message ${nth} of type ${type}`, () => this.ofType(type)[nth - 1]);
  }

  endOfRib(nth = 1) {
    return this.until('End-of-RIB', () => this.endsOfRib >= nth);
  }

  /** The NOTIFICATION that ends the connection, once it has ended. */
  async notified() {
    const { body } = await this.received(TYPE.NOTIFICATION);
    await this.ended();
    return { code: body[0], subcode: body[1], data: body.subarray(2).toString('hex') };
  }

  ended() {
    return until('the connection to end', () => this.closed);
  }

  /** Fails at once if the connection ends first. */
  until(what, probe) {
    return until(what, () => {
      const result = probe();
      if (result || !this.closed) return result;
      throw new Error(`closed before ${what}; the last message was ${this.messages.at(-1)?.hex}`);
    });
  }

  /** Every label in the table, ascending, each once. */
  get labels() {
    return [...new Set([...this.table.values()].flatMap(labelsIn))].sort((a, b) => a - b);
  }

  #read(chunk) {
    let data = Buffer.concat([this.#pending, chunk]);
    while (data.length >= 19 && data.length >= data.readUInt16BE(16)) {
      const whole = data.subarray(0, data.readUInt16BE(16));
      data = data.subarray(whole.length);
      const message = { type: whole[18], body: whole.subarray(19), hex: whole.toString('hex') };
      const isPeriodic = message.type === TYPE.KEEPALIVE && this.ofType(TYPE.KEEPALIVE).length > 0;
      this.messages.push(message);
      if (message.type === TYPE.UPDATE) this.#apply(parseUpdate(message.body));
      if (isPeriodic && this.echoKeepalives) this.send(KEEPALIVE);
    }
    this.#pending = data;
  }

  #apply(update) {
    this.updates.push(update);
    for (const nlri of update.withdrawn) this.table.delete(nlri);
    for (const nlri of update.announced) this.table.set(nlri, update.linkState);
    if (update.endOfRib) this.endsOfRib++;
  }
}
