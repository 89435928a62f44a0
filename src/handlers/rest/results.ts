import { DroverError } from '../../errors.js';
import { encodeLocation } from '../../http/location.js';

/** What {@link created} and {@link seeOther} give. */
export class AcceptResult {
  readonly status: 201 | 303;
  readonly location: string;

  constructor(status: 201 | 303, uri: string | URL) {
    if (!(uri instanceof URL) && (typeof uri !== 'string' || uri === '')) {
      throw new DroverError('DROVER_INVALID_ARGUMENT', 'created and seeOther need a URI');
    }
    this.status = status;
    this.location = encodeLocation(String(uri));
  }
}

/**
 * Return it from an acceptor to answer 201 with the new resource's location.
 *
 * @example
 * 'application/json': async (req, db) => created(`/notes/${db.add(await req.readJson())}`)
 */
export function created(uri: string | URL): AcceptResult {
  return new AcceptResult(201, uri);
}

/**
 * Return it from an acceptor to answer 303, which sends a browser on to a page after a form.
 *
 * @example
 * 'application/x-www-form-urlencoded': async (req, db) => seeOther('/notes')
 */
export function seeOther(uri: string | URL): AcceptResult {
  return new AcceptResult(303, uri);
}
