/** An object with more members than this is a table, whose values a schema checks like a list's. */
export const MAX_RECORD_MEMBERS = 100;
/** Unions may try a value once for each branch at every level above it. This many are assumed. */
const BRANCHES = 4;
/** Deeper values are not measured, so that measuring cannot overflow the stack. */
export const MAX_MEASURED_DEPTH = 2000;
/** Nesting beyond this is unusual, and makes the path of each mistake cost more than the mistake. */
export const USUAL_DEPTH = 32;
/** A value has one mistake of its own, where an object may lack twenty fields. */
const SCALAR_WEIGHT = 1 / 20;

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
    if (depth > MAX_MEASURED_DEPTH) return;
    let size = 0;
    if (Array.isArray(container)) {
      for (; size < container.length; size++) {
        const item: unknown = container[size];
        if (typeof item === 'object' && item !== null)
          this.#add(item, depth + 1, visits * BRANCHES);
      }
      this.items += size;
    } else {
      // Every request with a schema comes here, and `Object.values` takes several times as long.
      for (const key in container) {
        size++;
        const value = (container as Record<string, unknown>)[key];
        if (typeof value === 'object' && value !== null)
          this.#add(value, depth + 1, visits * BRANCHES);
      }
      if (size > MAX_RECORD_MEMBERS) this.items += size;
    }
    this.values += size;
    this.visits += visits;
    if (depth > this.depth) this.depth = depth;
    if (depth > USUAL_DEPTH) this.deepSteps += (depth - USUAL_DEPTH) * (1 + size * SCALAR_WEIGHT);
  }
}
