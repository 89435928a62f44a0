// A limit on a body's size does not bound what parsing makes of it: `{"34":0}` takes 360 bytes of
// heap. So the text is measured first, and JSON.parse sees only what the heap can hold.
import { refusal } from '../../../errors.js';
import { USUAL_MAX_SIZE } from './chunks.js';

const QUOTE = 0x22;
const COMMA = 0x2c;
const ZERO = 0x30;
const NINE = 0x39;
const COLON = 0x3a;
const BACKSLASH = 0x5c;
const OPEN_BRACKET = 0x5b;
const CLOSE_BRACKET = 0x5d;
const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;

/** Marks what else may stand between strings, with the bytes of UTF-16 and of a byte-order mark. */
const ALLOWED = new Uint8Array(256);
for (const code of Buffer.from(' \t\r\n0123456789+-.Etruefalsn\0\xef\xbb\xbf\xfe\xff', 'latin1')) {
  ALLOWED[code] = 1;
}

/** Roughly the bytes of heap that V8 takes for each. */
const COST = {
  value: 8,
  array: 32,
  object: 56,
  /** Objects share their keys only while few of them differ. */
  key: 48,
  /** A key such as "34" gives its object a second table, or a list with 34 empty places. */
  indexTable: 224,
  indexKey: 72,
};
/** The heap that a body may take, for each byte of the limit on its size. */
const MAX_COST_PER_BYTE = 16;
/** No character of valid JSON costs more. */
const WORST_COST_PER_CHARACTER = 64;

/** Collecting garbage among nested arrays is slow. Past a million, the text must grow in proportion. */
const MAX_DENSE_CONTAINERS = 1_000_000;
/** The densest flat list is `[],[],[]`. */
const MIN_CHARACTERS_PER_CONTAINER = 3;
const LIMIT_BYTES_PER_CONTAINER = 8;

/** Follows JSON text, piece by piece, and throws before a parser would choke on it. */
export class JsonGauge {
  readonly #maxDepth: number;
  readonly #maxSize: number;
  readonly #maxDense: number;
  readonly #isCertain: boolean;
  /** For each open object, by depth, whether it has had a key that may be an index. */
  readonly #hasIndex: boolean[] = [];
  #depth = 0;
  #containers = 0;
  #cost = 0;
  #length = 0;
  #inString = false;
  /** The first character of the latest string, or -1 until that has come. */
  #initial = 0;
  /** 1 if the last piece ended in a backslash, which escapes the first character of the next. */
  #skip = 0;
  #isOver = false;

  /** Unless `isCertain`, the text is followed only for as long as it could be one JSON value. */
  constructor(maxDepth: number, maxSize: number, isCertain = true) {
    this.#maxDepth = maxDepth;
    this.#maxSize = Math.max(maxSize, USUAL_MAX_SIZE);
    this.#isCertain = isCertain;
    this.#maxDense = Math.max(MAX_DENSE_CONTAINERS, maxSize / LIMIT_BYTES_PER_CONTAINER);
  }

  get isOver(): boolean {
    return this.#isOver;
  }

  add(text: string): void {
    let inString = this.#inString;
    let initial = this.#initial === -1 && text !== '' ? text.charCodeAt(0) : this.#initial;
    let at = this.#skip;
    for (; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === QUOTE) {
        inString = !inString;
        if (inString) initial = at + 1 < text.length ? text.charCodeAt(at + 1) : -1;
      } else if (inString) {
        if (code === BACKSLASH) at++;
      } else if (!this.#take(code, initial) && !this.#isCertain) {
        this.#isOver = true;
        break;
      }
    }
    this.#inString = inString;
    this.#initial = initial;
    this.#skip = Math.max(at - text.length, 0);
    this.#length += text.length;
    this.#checkDensity();
  }

  /** Takes a character outside strings. Returns false if a parser would read no further. */
  #take(code: number, initial: number): boolean {
    if (code === COMMA) this.#cost += COST.value;
    else if (code === COLON) this.#key(initial);
    else if (code === OPEN_BRACKET) this.#open(COST.array);
    else if (code === OPEN_BRACE) this.#open(COST.object);
    else if (code === CLOSE_BRACKET || code === CLOSE_BRACE) return --this.#depth > 0;
    else return ALLOWED[code] === 1;
    return true;
  }

  #key(initial: number): void {
    // An escape may spell a digit.
    const mayBeIndex = (initial >= ZERO && initial <= NINE) || initial === BACKSLASH;
    this.#cost += mayBeIndex ? COST.indexKey : COST.key;
    if (!mayBeIndex || this.#depth < 1 || this.#hasIndex[this.#depth]) return;
    this.#hasIndex[this.#depth] = true;
    this.#cost += COST.indexTable;
  }

  #open(cost: number): void {
    this.#containers++;
    this.#cost += cost;
    if (++this.#depth > this.#maxDepth) {
      throw refusal(
        'DROVER_BAD_BODY',
        `The JSON is nested more than ${this.#maxDepth} levels deep`,
      );
    }
    if (this.#depth > 0) this.#hasIndex[this.#depth] = false;
  }

  #checkDensity(): void {
    // Those that are still open have yet to get their closing bracket and comma.
    const closed = this.#containers - Math.max(this.#depth, 0);
    const inProportion = Math.ceil(this.#length / MIN_CHARACTERS_PER_CONTAINER);
    // A stream may be longer than any body that is read into memory.
    const maxCost = Math.max(this.#maxSize, this.#length) * MAX_COST_PER_BYTE;
    if (closed <= Math.max(this.#maxDense, inProportion) && this.#cost <= maxCost) return;
    const detail = 'The JSON holds too many arrays and objects for its size';
    throw refusal('DROVER_BODY_TOO_LARGE', detail);
  }
}

/** Checks a whole text. Text that is too short, or has too few brackets, to fail is not scanned. */
export function checkJsonText(text: string, maxDepth: number, maxSize: number): void {
  if (text.length * WORST_COST_PER_CHARACTER <= USUAL_MAX_SIZE * MAX_COST_PER_BYTE) {
    const safe = Math.min(maxDepth, MAX_DENSE_CONTAINERS);
    // Each level of valid JSON takes two characters.
    if (text.length <= safe * 2) return;
    if (countUpTo(safe, text, '[') + countUpTo(safe, text, '{') < safe) return;
  }
  new JsonGauge(maxDepth, maxSize).add(text);
}

function countUpTo(limit: number, text: string, character: string): number {
  let count = 0;
  let at = text.indexOf(character);
  for (; at !== -1 && count < limit; count++) at = text.indexOf(character, at + 1);
  return count;
}
