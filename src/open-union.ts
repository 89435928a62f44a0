/** The declarations that are built leave the member out, so only Drover's own source sees it. */
interface Audience {
  /** @internal */
  readonly isSource: true;
}

/**
 * A union of names, of which the `Later` ones were added after a release. For a program those become
 * patterns, which a `Record` does not require, so its table of the older names still compiles.
 * Inside Drover the union is exact, so a misspelt name fails to compile.
 */
export type OpenUnion<Names extends string, Later extends Names> = 'isSource' extends keyof Audience
  ? Names
  : Exclude<Names, Later> | `${Later}${string}`;
