import type { Description } from '../index.js';

/** The descriptions that apply to a method, within each alternative too. */
export function applyingTo(method: string, descriptions: readonly Description[]): Description[] {
  return descriptions
    .filter(({ methods }) => methods?.includes(method) ?? true)
    .flatMap((description) => {
      const anyOf = description.anyOf?.map((alternative) => applyingTo(method, alternative));
      return anyOf ? [{ ...description, anyOf }, ...anyOf.flat().map(sharedPart)] : [description];
    });
}

/** Any alternative's replies may come back, but what one of them takes is not required of a client. */
function sharedPart({ replies, replyHeaders }: Description): Description {
  return { replies, replyHeaders };
}
