import fc from 'fast-check';

const DATES = fc.date({ min: new Date(0), max: new Date(4e12), noInvalidDate: true });
const NUMBERS = fc.oneof(
  fc.constantFrom(0, 1, -1.5, 1e20, 1e21, 1e-7),
  fc.double({ noNaN: true, noDefaultInfinity: true }),
);

/** Texts that could be mistaken for something else. */
export const ANY_TEXT = fc.constantFrom(
  '',
  ' ',
  'a b',
  'a,b',
  'é&=+%',
  '1',
  'true',
  'null',
  '[1]',
  '{"a":1}',
  '"a"',
  '2024-01-02',
);
/** A header or a path has no place for a blank, and its lists have none for a comma. */
export const PLAIN_TEXT = fc.constantFrom('a b', '1', 'true', 'null', '[1]', '"a"', '2024-01-02');

/** Generates the values that a schema of a document offers. It knows nothing but the document. */
export function offeredBy(document, given, texts) {
  const inner = (child, within = texts) => offeredBy(document, child, within);
  const { $ref, ...own } = given;
  if ($ref) return inner({ ...document.components.schemas[$ref.split('/').at(-1)], ...own });
  const { type, anyOf = own.oneOf, allOf, format, prefixItems } = own;
  const isFull = (object) => Object.keys(object).length >= (own.minProperties ?? 0);
  if ('const' in own) return fc.constant(own.const);
  if (own.enum) return fc.constantFrom(...own.enum);
  if (anyOf) return fc.oneof(...anyOf.map((part) => inner(part)));
  if (allOf?.length === 1) return inner(allOf[0]);
  if (allOf)
    return fc
      .tuple(...allOf.map((part) => inner(part)))
      .map((sides) => Object.assign({}, ...sides))
      .filter(isFull);
  if (Array.isArray(type)) return fc.oneof(...type.map((one) => inner({ ...own, type: one })));
  if (own.contentSchema)
    return inner(own.contentSchema, PLAIN_TEXT).map((value) => new JsonText(value));

  if (type === 'null') return fc.constant(null);
  if (type === 'boolean') return fc.boolean();
  if (type === 'integer') return fc.maxSafeInteger();
  // JSON has no negative zero.
  if (type === 'number') return NUMBERS.map((number) => number + 0);
  if (format === 'date-time') return DATES.map((date) => date.toISOString());
  if (format === 'binary')
    return texts.map((text) => new File([text], 'a.json', { type: 'application/json' }));
  if (own.pattern) return fc.bigInt().map(String);
  if (type === 'string') return texts;
  if (prefixItems) return fc.tuple(...prefixItems.map((part) => inner(part)));
  if (type === 'array')
    return fc.array(inner(own.items), { minLength: own.minItems ?? 0, maxLength: 3 });
  if (type !== 'object') throw new Error(`The document offers any value: ${JSON.stringify(given)}`);

  const properties =
    own.properties && Object.keys(own.properties).length > 0
      ? own.properties
      : { x: own.additionalProperties, 'y z': own.additionalProperties };
  const members = Object.entries(properties).map(([name, child]) => [name, inner(child)]);
  return fc
    .record(Object.fromEntries(members), {
      requiredKeys: own.required ?? [],
      noNullPrototype: true,
    })
    .filter(isFull);
}

/** A string that the document says holds JSON. */
export class JsonText {
  constructor(readonly value) {}
}
