import { escapeHtml } from '../../../escape-html.js';
import { Html, html } from './html.js';

/** Words that go into a view as text, and into a built-in page as markup. */
export class Phrase extends Html {
  readonly text: string;

  constructor(text: string, markup = escapeHtml(text)) {
    super(markup);
    this.text = text;
  }
}

/** One message of a catalogue, in the user's language and with its values filled in. */
export class Sentence extends Phrase {
  readonly code: string;

  constructor(code: string, text: string, markup?: string) {
    super(text, markup);
    this.code = code;
  }
}

export function strong(text: string): Phrase {
  return new Phrase(text, html`<strong>${text}</strong>`.markup);
}

/** A sentence as the members of a view: `error` and `errorCode`, for instance. */
export function inView<Name extends string>(name: Name, sentence: Sentence | undefined) {
  const members = { [name]: sentence?.text, [`${name}Code`]: sentence?.code };
  return members as Record<Name | `${Name}Code`, string | undefined>;
}

/** The languages of {@link Translations}, in their order there. */
export const TRANSLATED = ['de', 'fr', 'es'];

export type Translations<English> = Readonly<
  Record<keyof English, readonly [de: string, fr: string, es: string]>
>;

/** The sentences of one part of the server, by their codes. `{name}` stands for a value. */
export interface Catalogue<English = Readonly<Record<string, string>>> {
  readonly english: English;
  /** Only a server that speaks another language loads them. */
  load(): Promise<{ readonly TRANSLATIONS: Translations<English> }>;
}

type Values = Readonly<Record<string, string | number | Phrase>>;

export type Translate<English> = (code: keyof English & string, values?: Values) => Sentence;

/** All sentences in one language. */
export class Text {
  readonly locale: string;
  readonly #templates: Readonly<Record<string, string | undefined>>;

  constructor(locale: string, templates: Readonly<Record<string, string | undefined>>) {
    this.locale = locale;
    this.#templates = templates;
  }

  /** The catalogue gives the codes their type. */
  from<English>({ english }: Catalogue<English>): Translate<English> {
    return (code, values = {}) => {
      // The names of the values are at the odd places.
      const pieces = (this.#templates[code] ?? `${english[code]}`).split(/\{(\w+)\}/);
      const phrases = pieces.map((piece, index) => {
        const known = Object.hasOwn(values, piece) ? values[piece] : undefined;
        const value = index % 2 === 0 ? piece : (known ?? `{${piece}}`);
        return value instanceof Phrase ? value : new Phrase(`${value}`);
      });
      return new Sentence(code, phrases.map(({ text }) => text).join(''), html`${phrases}`.markup);
    };
  }
}
