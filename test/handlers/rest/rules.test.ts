import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { created, rest } from '../../../src/handlers/rest/index.js';

describe('building a resource', () => {
  it.each([
    ['unknown option "resourceExist"', { resourceExist: true }],
    ['"isAuthorized"', { isAuthorized: 'yes' }],
    ['"isAuthorized.realm"', { isAuthorized: { realm: 'a' } }],
    ['upper case', { allowedMethods: ['get'] }],
    ['"generateEtag"', { generateEtag: '"open' }],
    ['"lastModified"', { lastModified: new Date('never') }],
    ['"contentTypesProvided"', { contentTypesProvided: { json: () => 1 } }],
    ['"contentTypesProvided"', { contentTypesProvided: { 'text/*': 'a' } }],
    ['"contentTypesProvided"', { contentTypesProvided: { 'a/b': undefined } }],
    ['"contentTypesProvided"', { contentTypesProvided: { 'a/b': Readable.from([]) } }],
    ['"contentTypesProvided"', { contentTypesProvided: new Map([['a/b', 'a']]) }],
    ['"contentTypesAccepted"', { contentTypesAccepted: { 'a/b': 'fromJson' } }],
    ['"rangesProvided"', { rangesProvided: ['items'] }],
    ['allows PUT but has no contentTypesAccepted', { allowedMethods: ['PUT'] }],
    ['allows POST but', { allowedMethods: ['POST'], contentTypesAccepted: {} }],
    ['allows DELETE but has no deleteResource', { allowedMethods: ['DELETE'] }],
    ['not in its knownMethods', { knownMethods: ['GET'], allowedMethods: ['HEAD'] }],
    ['languagesProvided is empty', { languagesProvided: [] }],
    ['no rangesProvided', { rangeSatisfiable: true }],
    ['must be an object', undefined],
  ])('fails with %s', (words, resource) => {
    const message = expect.stringContaining(words);
    expect(() => rest(resource)).toThrow(
      expect.objectContaining({ code: 'DROVER_INVALID_OPTION', message }),
    );
  });

  it('refuses a created without a URI', () => {
    expect(() => created(undefined)).toThrow(/need a URI/);
  });
});
