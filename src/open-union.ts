/**
 * A union of names, of which the `Later` ones were added after the first release. Those become
 * patterns, which a `Record` does not require, so a program's table of the older names still compiles.
 */
export type OpenUnion<Names extends string, Later extends Names> =
  Exclude<Names, Later> | `${Later}${string}`;
