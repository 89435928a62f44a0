import { randomToken } from '../../../random.js';
import type { Store } from '../../../stores/store.js';
import { digest } from '../../core/secrets/digest.js';
import type { Session } from '../../sign-in/browser-record.js';
import type { Params } from '../params.js';
import { FORM_ID_FIELD } from './page.js';

interface FormRecord {
  readonly seed: string;
  readonly at: number;
}

const KIND = 'used-form';
/** A form that is sent again after this long does nothing, and shows no secret. */
const SHOW_AGAIN_TIME = 600_000;
const REMEMBER_TIME = 30 * 86_400_000;

/**
 * A form that makes a secret which is shown once. Sending it again gives the same seed, so a reload
 * or a double click shows the same secret and makes no other. The seed depends on the form's id,
 * which is not stored, so the store cannot give it away.
 */
export class OneTimeForm {
  readonly #store: Store;
  readonly #formId: string;
  readonly #key: string;

  constructor(store: Store, session: Session, params: Params) {
    this.#store = store;
    // A program that posts without the page's fields gets a new secret each time.
    this.#formId = params.get(FORM_ID_FIELD) ?? randomToken();
    // One page's forms share their id, so what they send tells them apart.
    const sent = [...params.entries()].filter(([name]) => name !== 'ask').sort();
    this.#key = digest(JSON.stringify([session.id, this.#formId, sent]));
  }

  async wasUsed(): Promise<boolean> {
    return (await this.#store.get(KIND, this.#key)) !== undefined;
  }

  async use(): Promise<{ seed: string; isRepeat: boolean }> {
    const first: FormRecord = { seed: randomToken(), at: Date.now() };
    const isRepeat = !(await this.#store.add(KIND, this.#key, first, REMEMBER_TIME));
    const record = isRepeat
      ? ((await this.#store.get(KIND, this.#key)) as FormRecord | undefined)
      : first;
    const isRecent = record !== undefined && Date.now() - record.at < SHOW_AGAIN_TIME;
    return { seed: isRecent ? digest(`${record.seed} ${this.#formId}`) : randomToken(), isRepeat };
  }
}
