import { type MediaRange, type Preference, parsePreferences } from './accept.js';
import { covers, type MediaType } from './media-type.js';

/** How closely a member of an Accept header names an offer: higher is closer. */
type Closeness<Wish, Offer> = (wish: Wish, offer: Offer) => number;

const NO_MATCH = -1;

/** An offer weighs what the member that names it most closely says (RFC 9110 12.5.1). */
function weigh<Wish extends { q: number }, Offer>(
  wishes: readonly Wish[],
  offer: Offer,
  measure: Closeness<Wish, Offer>,
): { q: number; closeness: number } {
  let q = 0;
  let closeness = NO_MATCH;
  for (const wish of wishes) {
    const measured = measure(wish, offer);
    if (measured === NO_MATCH || measured < closeness) continue;
    q = measured > closeness ? wish.q : Math.max(q, wish.q);
    closeness = measured;
  }
  return { q, closeness };
}

/** The heaviest offer; of equals, the one named most closely, and then the first. */
function choose<Wish extends { q: number }, Offer>(
  wishes: readonly Wish[],
  offers: readonly Offer[],
  measure: Closeness<Wish, Offer>,
): Offer | undefined {
  let chosen: Offer | undefined;
  let best = { q: 0, closeness: Number.POSITIVE_INFINITY };
  for (const offer of offers) {
    const weight = weigh(wishes, offer, measure);
    if (weight.q > best.q || (weight.q === best.q && weight.closeness > best.closeness)) {
      chosen = offer;
      best = weight;
    }
  }
  return chosen;
}

function mediaTypeCloseness(range: MediaRange, offer: MediaType): number {
  if (!covers(range, offer)) return NO_MATCH;
  if (range.type === '*') return 0;
  if (range.subtype === '*') return 1;
  return 2 + Object.keys(range.params).filter((name) => name in offer.params).length;
}

function languageCloseness({ value, q }: Preference, offer: string): number {
  const tag = offer.toLowerCase();
  if (value === '*') return 0;
  if (value === tag) return Number.MAX_SAFE_INTEGER;
  if (tag.startsWith(`${value}-`)) return 1 + value.length;
  // Who asks for en-GB will take en (RFC 4647 3.4), but who refuses en-GB has not refused en.
  return q > 0 && value.startsWith(`${tag}-`) ? 1 : NO_MATCH;
}

function nameCloseness({ value }: Preference, offer: string): number {
  if (value === '*') return 0;
  return value === offer.toLowerCase() ? 1 : NO_MATCH;
}

export function chooseMediaType<Offer extends MediaType>(
  accept: readonly MediaRange[],
  offers: readonly Offer[],
): Offer | undefined {
  return accept.length === 0 ? offers[0] : choose(accept, offers, mediaTypeCloseness);
}

export function chooseLanguage(
  wishes: readonly Preference[],
  offers: readonly string[],
): string | undefined {
  return wishes.length === 0 ? offers[0] : choose(wishes, offers, languageCloseness);
}

export function chooseCharset(
  wishes: readonly Preference[],
  offers: readonly string[],
): string | undefined {
  return wishes.length === 0 ? offers[0] : choose(wishes, offers, nameCloseness);
}

/** The coding to use for an Accept-Encoding. Undefined means none, as for a malformed header. */
export function chooseEncoding(
  header: string | undefined,
  offers: readonly string[],
): string | undefined {
  const wishes = header === undefined ? undefined : parsePreferences(header);
  if (!wishes) return undefined;

  const chosen = choose(wishes, offers, nameCloseness);
  if (chosen === undefined) return undefined;
  const identity = weigh(wishes, 'identity', nameCloseness);
  return identity.q > weigh(wishes, chosen, nameCloseness).q ? undefined : chosen;
}
