import { randomToken } from '../../random.js';
import {
  type Appended,
  type Changes,
  ENTRY_BYTES,
  type Keep,
  type Log,
  MAX_CHANGES,
  PAGE_BYTES,
  PAGE_ENTRIES,
  type Page,
  type PageRequest,
} from './log.js';

/** Roughly what an entry takes besides its text, and besides its topic's name. */
const ENTRY_COST = 300;
const SWEEP_BATCH = 10_000;

/** The entries of all topics form one list, from the oldest to the newest. */
interface Node {
  readonly topic: Topic;
  readonly position: number;
  readonly text: string;
  readonly expiresAt: number;
  older: Node | undefined;
  newer: Node | undefined;
}

interface Topic {
  readonly name: string;
  /** Each entry under the position of the one before it. The oldest is under `floor`. */
  readonly after: Map<number, Node>;
  floor: number;
  last: number;
}

const sizeOf = ({ text, topic }: Node) => ENTRY_COST + 2 * text.length + topic.name.length;

export class MemoryLog implements Log {
  readonly server = 'Memory';
  readonly #keep: Keep;
  readonly #maxBytes: number;
  readonly #origin = randomToken(8);
  readonly #topics = new Map<string, Topic>();
  #oldest: Node | undefined;
  #newest: Node | undefined;
  #bytes = 0;
  /** Nothing outlives this log, so its positions need no clock. */
  #head = 1;
  /** The floor of the topics that are not listed. */
  #horizon = 1;

  constructor(keep: Keep, maxBytes: number) {
    this.#keep = keep;
    this.#maxBytes = maxBytes;
  }

  async append(name: string, text: string): Promise<Appended> {
    const topic = this.#topicOf(name);
    const position = ++this.#head;
    const expiresAt = performance.now() + this.#keep.age;
    const node: Node = { topic, position, text, expiresAt, older: this.#newest, newer: undefined };
    this.#topics.set(name, topic);
    topic.after.set(topic.last, node);
    topic.last = position;
    if (this.#newest) this.#newest.newer = node;
    this.#newest = node;
    this.#oldest ??= node;
    this.#bytes += sizeOf(node);

    if (topic.after.size > this.#keep.count) this.#removeOldestOf(topic);
    while (this.#bytes > this.#maxBytes && this.#oldest !== node) {
      this.#removeOldestOf(this.#oldest.topic);
    }
    return { id: this.#origin + position, before: position - 1 };
  }

  async changes(since: number): Promise<Changes> {
    const isKnown = since >= this.#horizon && this.#head - since <= MAX_CHANGES;
    const topics = isKnown ? new Map<string, number>() : undefined;
    for (let node = this.#newest; topics && node && node.position > since; node = node.older) {
      topics.set(node.topic.name, node.topic.last);
    }
    return { origin: this.#origin, head: this.#head, topics };
  }

  async read(requests: readonly PageRequest[]): Promise<Page[]> {
    // Pages share the entries' own text, so they need no limit together.
    return requests.map((request) => this.#page(request));
  }

  async sweep(): Promise<boolean> {
    const now = performance.now();
    for (let removed = 0; this.#oldest && this.#oldest.expiresAt <= now; removed++) {
      if (removed === SWEEP_BATCH) return true;
      this.#removeOldestOf(this.#oldest.topic);
    }
    return false;
  }

  async close(): Promise<void> {}

  #topicOf(name: string): Topic {
    const floor = this.#horizon;
    return this.#topics.get(name) ?? { name, after: new Map(), floor, last: floor };
  }

  #page({ topic: name, after: cursor }: PageRequest): Page {
    const topic = this.#topicOf(name);
    const after = typeof cursor === 'number' ? cursor : this.#locate(topic, cursor);
    let node = topic.after.get(after) ?? topic.after.get(topic.floor);
    while (node && node.position <= after) node = topic.after.get(node.position);

    const entries = [];
    for (let bytes = 0; node && entries.length < PAGE_ENTRIES && bytes < PAGE_BYTES; ) {
      entries.push({ position: node.position, id: this.#origin + node.position, text: node.text });
      bytes += ENTRY_BYTES + node.text.length;
      node = topic.after.get(node.position);
    }
    return { after, floor: topic.floor, entries };
  }

  #locate(topic: Topic, id: string): number {
    const position = Number(id.slice(this.#origin.length));
    const isKnown = topic.after.has(position) || position === topic.last;
    return isKnown && id === this.#origin + position ? position : 0;
  }

  #removeOldestOf(topic: Topic): void {
    const node = topic.after.get(topic.floor) as Node;
    topic.after.delete(topic.floor);
    topic.floor = node.position;
    this.#bytes -= sizeOf(node);
    if (node.older) node.older.newer = node.newer;
    else this.#oldest = node.newer;
    if (node.newer) node.newer.older = node.older;
    else this.#newest = node.older;

    if (topic.after.size > 0) return;
    this.#topics.delete(topic.name);
    this.#horizon = Math.max(this.#horizon, node.position);
  }
}
