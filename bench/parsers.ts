// Measures how the time of each parser of a client's text grows with the length of hostile input.
// Run it with `npx tsx bench/parsers.ts`. It fails if any parser grows faster than its input.
import { type ParsedHeaders, parseHeader } from '../src/http/parse-header.js';
import { ScopeSet } from '../src/oauth/core/scope-set.js';
import { decodeBase32 } from '../src/oauth/core/secrets/base32.js';
import { parseTarget } from '../src/req/read/target.js';
import { PARSERS, type Parser } from '../test/support/parsers.js';

const SHORT = 2000;
const LONG = SHORT * 32;
/** The time for each character may grow this many times, as caches fill. Quadratic time gives 32. */
const MAX_GROWTH = 8;
const ROUNDS = 5;

const HEADER_PIECES = [' ', '"', ',', ';', '1', 'a', '\\', ';a=', '%41', '='];
const HEADER_STARTS: [keyof ParsedHeaders, string][] = [
  ['accept', 'a/b;q='],
  ['accept-language', 'a'],
  ['authorization', 'Basic '],
  ['content-type', 'a/b'],
  ['if-match', '"a"'],
  ['origin', 'a://'],
];

const parsers: Record<string, Parser> = {
  ...PARSERS,
  paths: [(text) => parseTarget('GET', `/${text}`), ['/%61/./b/..', '/', '/..', '%']],
  scopes: [(text) => new ScopeSet(text), ['a', '.', 'a.', '*.', ' ', 'a ']],
  permissions: [(text) => new ScopeSet('a.b.*').has(text), ['a', 'a.', '.']],
  base32: [decodeBase32, ['A', 'A ', '=', ' ']],
};
for (const [name, start] of HEADER_STARTS) {
  parsers[name] = [(text) => parseHeader(name, start + text), HEADER_PIECES];
}

/** Known to be quadratic, to show that the measure can tell. */
const CONTROL: Parser = [(text) => /a+$/.test(text), ['a']];

/** The best time, in milliseconds, to get through `LONG` characters in texts like this one. */
function timeOf(parse: Parser[0], text: string, rounds: number): number {
  let best = Number.POSITIVE_INFINITY;
  for (let round = 0; round < rounds; round++) {
    const start = performance.now();
    for (let done = 0; done < LONG; done += text.length) {
      try {
        parse(text);
      } catch {
        // A refusal is a result too.
      }
    }
    best = Math.min(best, performance.now() - start);
  }
  return best;
}

function worstGrowth([parse, pieces]: Parser, rounds = ROUNDS): { growth: number; piece: string } {
  let worst = { growth: 0, piece: '' };
  for (const piece of pieces) {
    for (const wrap of [(run: string) => `${run}(`, (run: string) => `[${run}(`, String]) {
      const time = (length: number) =>
        timeOf(parse, wrap(piece.repeat(length / piece.length)), rounds);
      const growth = time(LONG) / time(SHORT);
      if (growth > worst.growth) worst = { growth, piece };
    }
  }
  return worst;
}

function report(name: string, { growth, piece }: { growth: number; piece: string }): boolean {
  const isLinear = growth <= MAX_GROWTH;
  const verdict = isLinear ? 'linear' : 'NOT LINEAR';
  console.log(
    name.padEnd(22),
    growth.toFixed(1).padStart(5),
    ` ${verdict} `,
    JSON.stringify(piece),
  );
  return isLinear;
}

console.log(`Time for each character of ${LONG}, over that of ${SHORT}, for the worst piece`);
const results = Object.entries(parsers).map(([name, parser]) => report(name, worstGrowth(parser)));
const missedControl = report('(quadratic control)', worstGrowth(CONTROL, 1));
if (missedControl || results.includes(false)) process.exitCode = 1;
