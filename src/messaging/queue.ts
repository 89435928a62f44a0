/** First in, first out, in constant time: `Array#shift` copies a long array on every call. */
export class Queue<Item> {
  #incoming: Item[] = [];
  /** The oldest items, reversed. */
  #outgoing: Item[] = [];

  get length(): number {
    return this.#incoming.length + this.#outgoing.length;
  }

  push(item: Item): void {
    this.#incoming.push(item);
  }

  shift(): Item | undefined {
    if (this.#outgoing.length === 0) {
      const spare = this.#outgoing;
      this.#outgoing = this.#incoming.reverse();
      this.#incoming = spare;
    }
    return this.#outgoing.pop();
  }
}
