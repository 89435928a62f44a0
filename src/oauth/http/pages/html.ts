import { escapeHtml } from '../../../escape-html.js';

/** Markup that is safe to put into a page as it is. */
export class Html {
  readonly markup: string;

  constructor(markup: string) {
    this.markup = markup;
  }
}

export type Piece = Html | string | number | false | undefined | readonly Piece[];

/** A template that escapes every string in it. `false` and `undefined` add nothing. */
export function html(literals: TemplateStringsArray, ...pieces: Piece[]): Html {
  return new Html(literals.map((literal, index) => literal + render(pieces[index])).join(''));
}

function render(piece: Piece): string {
  if (piece === undefined || piece === false) return '';
  if (piece instanceof Html) return piece.markup;
  return typeof piece === 'object' ? piece.map(render).join('') : escapeHtml(String(piece));
}
