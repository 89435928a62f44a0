import { escapeHtml } from '../../../escape-html.js';

/** Markup that is safe to put into a page as it is. */
export class Html {
  readonly markup: string;
  /** The text of each script in it. A page's Content Security Policy lets only these run. */
  readonly scripts: readonly string[];

  constructor(markup: string, scripts: readonly string[] = []) {
    this.markup = markup;
    this.scripts = scripts;
  }
}

export type Piece = Html | string | number | false | undefined | readonly Piece[];

/** A template that escapes every string in it. `false` and `undefined` add nothing. */
export function html(literals: TemplateStringsArray, ...pieces: Piece[]): Html {
  const scripts: string[] = [];

  function render(piece: Piece): string {
    if (piece === undefined || piece === false) return '';
    if (typeof piece !== 'object') return escapeHtml(String(piece));
    if (!(piece instanceof Html)) return piece.map(render).join('');
    scripts.push(...piece.scripts);
    return piece.markup;
  }
  const parts = literals.map((literal, index) => literal + render(pieces[index]));
  return new Html(parts.join(''), scripts);
}

/**
 * A template for a script, which can go anywhere in a page's body. It takes no values, so that no
 * user's text can become code: put those in `data-` attributes.
 */
export function script([text = '']: TemplateStringsArray): Html {
  return new Html(`<script>${text}</script>`, [text]);
}
