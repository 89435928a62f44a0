import { isUtf8 } from 'node:buffer';
import { refusal } from '../../errors.js';

/** Parsed JSON takes many times the memory of its text. This is for all the fields of a form. */
const MAX_JSON_SIZE = 1024 * 1024;
export const MAX_JSON_DEPTH = 1000;

const STARTS_AS_JSON = /^\s*["[{]/;
const STARTS_AS_LIST = /^\s*\[/;

/** Parses the fields that hold JSON in one query, form or set of headers. */
export class FieldJson {
  #size = 0;

  /** Returns undefined unless the content is a JSON object, array or string. */
  parse(content: string | Buffer): unknown {
    return this.#parse(content, STARTS_AS_JSON);
  }

  parseList(content: string | Buffer): unknown[] | undefined {
    return this.#parse(content, STARTS_AS_LIST) as unknown[] | undefined;
  }

  #parse(content: string | Buffer, start: RegExp): unknown {
    if (typeof content !== 'string' && !isUtf8(content)) return undefined;
    const text = content.toString();
    if (!start.test(text)) return undefined;
    this.#size += text.length;
    if (this.#size > MAX_JSON_SIZE) {
      const detail = `The JSON in the fields of a form is longer than ${MAX_JSON_SIZE} characters`;
      throw refusal('DROVER_BODY_TOO_LARGE', detail);
    }
    try {
      const value: unknown = JSON.parse(text);
      return isDeeperThan(MAX_JSON_DEPTH, value) ? undefined : value;
    } catch {
      return undefined;
    }
  }
}

function isDeeperThan(depth: number, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth === 0 || Object.values(value).some((inner) => isDeeperThan(depth - 1, inner));
}
