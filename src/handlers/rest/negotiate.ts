import { HttpError } from '../../errors.js';
import { chooseCharset, chooseLanguage, chooseMediaType } from '../../http/negotiation.js';
import { parseHeader } from '../../http/parse-header.js';
import type { Flow } from './flow.js';
import { ANY_TYPE, type Offer, toOffer } from './offer.js';
import { remember } from './remember.js';
import type { Decisions } from './resource.js';
import { compiled, type Next, optional, type Step, type Steps, steps } from './step.js';

/** The action that lets one request header choose among `names`, and hands the choice to `take`. */
function negotiation<Choice>(
  header: string,
  names: readonly string[],
  choose: (value: string) => Choice | undefined,
  take: (flow: Flow, choice: Choice) => void,
): (flow: Flow) => Next {
  const chooseOnce = remember(choose);
  return (flow) => {
    if (names.length > 1) flow.req.appendRespHeader('vary', header);
    const choice = chooseOnce(flow.req.headers[header] ?? '');
    if (choice !== undefined) return take(flow, choice);

    const detail = `Nothing on offer fits the ${header} header; on offer: ${names.join(', ')}`;
    return new HttpError(406, detail, { extensions: { available: names } });
  };
}

function takeOffer(flow: Flow, offer: Offer): void {
  flow.offer = offer;
  flow.charset = offer.params.charset;
  if (offer.contentType === undefined) return;
  flow.req.negotiated = { mediaType: offer.name };
  flow.contentType = offer.contentType;
}

function contentTypesProvided(resource: Decisions): Step | undefined {
  return compiled(resource, 'contentTypesProvided', (table) => {
    const offers = Object.entries(table).map(toOffer);
    const named = offers.filter(({ name }) => name !== ANY_TYPE);
    const fallback = offers.find(({ name }) => name === ANY_TYPE);
    if (fallback && named.length === 0) return (flow) => takeOffer(flow, fallback);

    const choose = (value: string) =>
      chooseMediaType(parseHeader('accept', value) ?? [], named) ?? fallback;
    return negotiation('accept', Object.keys(table), choose, takeOffer);
  });
}

function takeLanguage({ req }: Flow, language: string): void {
  req.negotiated = { ...req.negotiated, language };
}

function languagesProvided(resource: Decisions): Step | undefined {
  return compiled(resource, 'languagesProvided', (languages) => {
    const choose = (value: string) =>
      chooseLanguage(parseHeader('accept-language', value) ?? [], languages);
    return negotiation('accept-language', languages, choose, takeLanguage);
  });
}

function takeCharset(flow: Flow, charset: string): void {
  flow.req.negotiated = { ...flow.req.negotiated, charset };
  if (!flow.offer?.takesCharset) return;
  flow.charset = charset;
  flow.contentType = `${flow.offer.name}; charset=${charset}`;
}

function charsetsProvided(resource: Decisions): Step | undefined {
  return compiled(resource, 'charsetsProvided', (charsets) => {
    const choose = (value: string) =>
      chooseCharset(parseHeader('accept-charset', value) ?? [], charsets);
    return negotiation('accept-charset', charsets, choose, takeCharset);
  });
}

function variances(resource: Decisions): Step | undefined {
  return optional(resource, 'variances', ({ req }, names) => {
    if (names.length > 0) req.appendRespHeader('vary', names);
  });
}

/** The decisions that choose a representation. */
export function negotiationSteps(resource: Decisions): Steps {
  return steps(
    contentTypesProvided(resource),
    languagesProvided(resource),
    charsetsProvided(resource),
    variances(resource),
  );
}
