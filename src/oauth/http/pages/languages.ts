import { is, isRecord } from '../../../options.js';
import type { AnyReq } from '../../core/call-context.js';
import { invalidOption } from '../../core/option-rules.js';
import { splitScopes } from '../../core/scope-set.js';
import type { Catalogue } from './sentences.js';
import { Text, TRANSLATED } from './sentences.js';

/** By language, and then by the sentence's code. */
export type OwnMessages<Code extends string = string> = Readonly<
  Record<string, { readonly [Name in Code]?: string }>
>;

const TAG = /^[a-z]{2,3}(?:-[a-z\d]{1,8})*$/i;
const MAX_WISHES = 20;

const baseOf = (tag: string) => tag.toLowerCase().replace(/[-_].*/s, '');

export const isLanguage = is.rule('a language tag such as "de" or "pt-BR"', (tag) => {
  try {
    return typeof tag === 'string' && TAG.test(tag) && Intl.getCanonicalLocales(tag).length === 1;
  } catch {
    return false;
  }
});

/** The languages that the server speaks. */
export class Languages {
  /** The first is the default. */
  readonly all: readonly [string, ...string[]];
  readonly #own: OwnMessages;
  readonly #catalogues: readonly Catalogue[];
  readonly #texts = new Map<string, Promise<Text>>();
  readonly #wishes = new WeakMap<object, readonly string[]>();

  constructor(
    listed: readonly string[] = [],
    own: OwnMessages = {},
    catalogues: readonly Catalogue[],
  ) {
    const [first = 'en', ...others] = listed;
    this.all = [first, ...new Set([...others, ...Object.keys(own)].filter((tag) => tag !== first))];
    this.#own = own;
    this.#catalogues = catalogues;

    for (const tag of listed) {
      if (['en', ...TRANSLATED].includes(baseOf(tag)) || own[tag] || own[baseOf(tag)]) continue;
      throw invalidOption(
        `createOAuth: the language "${tag}" does not ship, so give its "messages"`,
      );
    }
    for (const [tag, messages] of Object.entries(own)) {
      for (const [code, template] of Object.entries(messages)) {
        const isKnown = catalogues.some(({ english }) => Object.hasOwn(english, code));
        if (isKnown && typeof (template ?? '') === 'string') continue;
        const fault = isKnown ? 'must be a string' : 'is not the code of a message';
        throw invalidOption(`createOAuth: option "messages.${tag}.${code}" ${fault}`);
      }
    }
  }

  /** By `ui_locales`, and then by `Accept-Language`. */
  forRequest(req: AnyReq, uiLocales: string | undefined): Promise<Text> {
    if (this.all.length === 1) return this.choose([]);
    const wishes = [...splitScopes(uiLocales ?? ''), ...acceptedLanguages(req)];
    this.#wishes.set(req, wishes);
    return this.choose(wishes);
  }

  /** The languages that were last asked for, if the context is a request for a page. */
  wishesOf(context: unknown): readonly string[] {
    return (isRecord(context) && this.#wishes.get(context)) || [];
  }

  /** The first wish that can be met. `de-AT` is met by `de`, and the other way round. */
  choose(wishes: readonly string[]): Promise<Text> {
    const offers = wishes
      .slice(0, MAX_WISHES)
      .map(
        (wish) =>
          this.all.find((tag) => tag.toLowerCase() === wish.toLowerCase()) ??
          this.all.find((tag) => baseOf(tag) === baseOf(wish)),
      );
    const locale = offers.find(Boolean) ?? this.all[0];
    const text = this.#texts.get(locale) ?? this.#load(locale);
    this.#texts.set(locale, text);
    return text;
  }

  /** A sentence that the language lacks is said in English. */
  async #load(locale: string): Promise<Text> {
    const base = baseOf(locale);
    const column = TRANSLATED.indexOf(base);
    const loaded = column < 0 ? [] : await Promise.all(this.#catalogues.map((each) => each.load()));
    const shipped = loaded
      .flatMap(({ TRANSLATIONS }) => Object.entries(TRANSLATIONS))
      .map(([code, texts]) => [code, texts[column]]);
    const [english, ...own] = ['en', base, locale].map((tag) =>
      Object.entries(this.#own[tag] ?? {}),
    );
    const all = [...(english ?? []), ...shipped, ...own.flat()];
    return new Text(locale, Object.fromEntries(all.filter(([, text]) => text !== undefined)));
  }
}

function acceptedLanguages(req: AnyReq): string[] {
  try {
    const wishes = (req.parseHeader('accept-language') ?? []).filter(({ q }) => q > 0);
    return wishes.sort((a, b) => b.q - a.q).map(({ value }) => value);
  } catch {
    return [];
  }
}
