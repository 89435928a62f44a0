import type { AnyReq } from '../core/call-context.js';
import { OAuthError } from '../core/oauth-error.js';

const FORM_TYPE = 'application/x-www-form-urlencoded';
export const MAX_FORM_SIZE = 65_536;

/** Parameters as RFC 6749 3.1 reads them: an empty one is absent, and none may come twice. */
export class Params {
  readonly #values = new Map<string, string>();
  #repeated: Map<string, string[]> | undefined;

  constructor(pairs: Iterable<readonly [string, string | true]>) {
    for (const [name, value] of pairs) {
      if (value === true || value === '') continue;
      const first = this.#values.get(name);
      if (first === undefined) {
        this.#values.set(name, value);
        continue;
      }
      this.#repeated ??= new Map();
      const all = this.#repeated.get(name) ?? [first];
      all.push(value);
      this.#repeated.set(name, all);
    }
  }

  get(name: string): string | undefined {
    return this.#values.get(name);
  }

  /** Whether any of these is there. */
  has(...names: readonly string[]): boolean {
    return names.some((name) => this.#values.has(name));
  }

  /** The pairs with these names, repeats included. */
  pick(names: readonly string[]): [string, string][] {
    return [...this.entries()].filter(([name]) => names.includes(name));
  }

  getAll(name: string): string[] | undefined {
    const first = this.#values.get(name);
    return first === undefined ? undefined : (this.#repeated?.get(name) ?? [first]);
  }

  /** Every name and value, repeats included. */
  *entries(): Iterable<[string, string]> {
    for (const name of this.#values.keys()) {
      for (const value of this.getAll(name) ?? []) yield [name, value];
    }
  }

  /** Refuses a repeat of those named, or of any but `resource`, which is a list (RFC 8707 2). */
  refuseRepeats(...names: string[]): void {
    for (const name of this.#repeated?.keys() ?? []) {
      if (names.length > 0 ? !names.includes(name) : name === 'resource') continue;
      const which = /^\w{1,32}$/.test(name) ? `The ${name}` : 'A';
      throw new OAuthError('invalid_request', `${which} parameter is repeated`);
    }
  }
}

export function readForm(req: AnyReq): Promise<[string, string | true][]> | undefined {
  if (!req.hasBody) return undefined;
  const type = req.headers['content-type'];
  if (type !== FORM_TYPE && type?.split(';', 1)[0]?.trim().toLowerCase() !== FORM_TYPE) {
    throw new OAuthError('invalid_request', `The body must be ${FORM_TYPE}`);
  }
  // A read with options has to check them, which a form that is known to be small can spare.
  const size = req.headers['content-encoding'] === undefined ? req.bodyLength : undefined;
  const isSmall = size !== undefined && size <= MAX_FORM_SIZE;
  return req.readUrlencodedBody(isSmall ? undefined : { maxSize: MAX_FORM_SIZE });
}
