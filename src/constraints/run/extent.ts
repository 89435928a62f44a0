/** An object with more members than this is a table, whose values a schema checks like a list's. */
export const MAX_RECORD_MEMBERS = 100;
/** Unions may try a value once for each branch at every level above it. This many are assumed. */
const BRANCHES = 4;
/** Deeper values are not measured, so that measuring cannot overflow the stack. */
export const MAX_MEASURED_DEPTH = 2000;
/** Nesting beyond this is unusual, and makes the path of each mistake cost more than the mistake. */
export const USUAL_DEPTH = 32;

/** Whether a value is a list or a plain object, as parsers make them. */
export function isContainer(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return Array.isArray(value) || prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** The measures of a parsed input that decide how much work a schema can make of it. */
export class Extent {
  /** Everything in it, at any depth. */
  values = 0;
  /** The values in its lists and tables. */
  items = 0;
  depth = 0;
  /** The visits to its lists and objects, if each level were a union. */
  visits = 0;
  /** The steps beyond the usual depth, in the paths to all its lists and objects. */
  deepSteps = 0;

  constructor(input: unknown) {
    if (typeof input === 'object' && input !== null) this.#add(input, 1, 1);
  }

  #add(container: object, depth: number, visits: number): void {
    const isList = Array.isArray(container);
    const children: unknown[] = isList ? container : Object.values(container);
    this.values += children.length;
    this.visits += visits;
    if (isList || children.length > MAX_RECORD_MEMBERS) this.items += children.length;
    if (depth > this.depth) this.depth = depth;
    if (depth > USUAL_DEPTH) {
      // A scalar has one mistake at most, where an object can lack many fields.
      this.deepSteps += (depth - USUAL_DEPTH) * (1 + children.length / 20);
      if (depth === MAX_MEASURED_DEPTH) return;
    }
    for (const child of children) {
      if (typeof child === 'object' && child !== null) {
        this.#add(child, depth + 1, visits * BRANCHES);
      }
    }
  }
}
