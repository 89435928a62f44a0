import { File } from 'node:buffer';
import type { Shape } from '../schemas/shape.js';
import { takesKey } from '../schemas/shape-parts.js';
import { failureOf, type Place, ValidationError } from './validation-error.js';

/** A field's value as the client sent it. `undefined` is text that could not be decoded. */
export type SentValue = string | File | undefined;

/** Names and values in the order sent. `true` is the value of a key without `=`. */
export type SentPairs = readonly (readonly [name: string, value: SentValue | true])[];

export const UNDECODABLE = 'holds a bad escape, or bytes that its charset does not allow';

/** How many keys in brackets may follow a name. Each one costs far more memory than its text. */
const MAX_KEYS = 10;
const JSON_TYPE = /^application\/(?:[^;]+\+)?json\s*(?:;|$)/i;

/** All that a client sent under one name. */
export class SentField {
  /** What it sent as `name[key]`, by key. */
  members: Map<string, SentField> | undefined;

  constructor(readonly values: SentValue[] = []) {}

  add(value: SentValue | true, keys: readonly string[] = []): void {
    let field: SentField = this;
    for (const key of keys) {
      field.members ??= new Map();
      const member = field.members.get(key) ?? new SentField();
      field.members.set(key, member);
      field = member;
    }
    field.values.push(value === true ? '' : value);
  }

  get isUndecodable(): boolean {
    if (this.values.includes(undefined)) return true;
    return this.members !== undefined && [...this.members.values()].some((m) => m.isUndecodable);
  }
}

/** The fields that a schema or a table declares. */
interface Names {
  has(name: string): boolean;
  shapeOf(name: string): Shape;
}

/** The field that a name belongs to, and the keys within it: `filter[price][max]` has two. */
export function locate(sent: string, names: Names, place: Place): [name: string, keys?: string[]] {
  if (!sent.endsWith(']') || names.has(sent)) return [sent];
  // PHP, Rails, jQuery and axios send the items of the list `id` under the name `id[]`.
  const name = sent.endsWith('[]') ? sent.slice(0, -2) : sent;
  const outer = name.slice(0, Math.max(name.indexOf('['), 0));
  const isNested = outer !== '' && name.endsWith(']') && !names.has(name);
  if (!isNested) return [name];

  const keys = name.slice(outer.length + 1, -1).split('][', MAX_KEYS + 1);
  if (!takesKey(names.shapeOf(outer), keys[0] ?? '')) return [name];
  if (keys.length <= MAX_KEYS) return [outer, keys];
  const issue = { path: [outer], message: `it is nested more than ${MAX_KEYS} levels deep` };
  throw new ValidationError(failureOf(place, [issue]).bad);
}

/** The items of a header that holds a list. Repeated header lines were already joined by commas. */
export function headerItems(values: readonly SentValue[]): string[] {
  const items = values.join(',').split(',');
  return items.map((item) => item.trim()).filter((item) => item !== '');
}

/** A File can only be read later, and a schema may need the JSON in it now. */
const jsonParts = new WeakMap<File, Buffer>();

/** A part of a form that has a filename. `FormData` gives one to an object that is sent as a Blob. */
export function sentFile(bytes: Buffer, filename: string, type: string): File {
  const file = new File([bytes], filename, { type });
  if (JSON_TYPE.test(type)) jsonParts.set(file, bytes);
  return file;
}

/** The content of a file that was sent as JSON. */
export function jsonIn(file: File): Buffer | undefined {
  return jsonParts.get(file);
}
