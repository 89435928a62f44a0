import type { Piece } from './html.js';
import { type Html, html } from './html.js';
import type { Sentence } from './sentences.js';
import type { FormView } from './views.js';

/** A link as a page shows it. */
export interface Way {
  readonly href: string;
  readonly text: Sentence;
}

type Target = Pick<FormView, 'action' | 'fields'>;

export function alert(error: Piece): Html {
  return html`${error && html`<p role="alert">${error}</p>\n`}`;
}

export function status(notice: Piece): Html {
  return html`${notice && html`<p role="status">${notice}</p>\n`}`;
}

/** Put the main button first, because Enter presses the first one. */
export function form(target: Target, controls: Html, more: Record<string, string> = {}): Html {
  const hidden = Object.entries({ ...target.fields, ...more }).map(
    ([name, value]) => html`<input type="hidden" name="${name}" value="${value}">\n`,
  );
  return html`<form method="post" action="${target.action}">\n${hidden}${controls}\n</form>`;
}

export function mainButton(text: Html): Html {
  return html`<button class="main" type="submit">${text}</button>`;
}

/** A form that is one button. */
export function button(target: Target, text: Html, fields: Record<string, string>): Html {
  return form(target, html`<button type="submit">${text}</button>`, fields);
}

export function links(...ways: (Way | false | undefined)[]): Html {
  const anchors = ways.map((way) => way && html`<a href="${way.href}">${way.text}</a>`);
  return html`${ways.some(Boolean) && html`<nav>${anchors}</nav>`}`;
}

export function otpInput(label: Html, keyboard: 'numeric' | 'text'): Html {
  return html`<label for="otp">${label}</label>
<input id="otp" name="otp" required autofocus inputmode="${keyboard}"
  autocomplete="one-time-code" autocapitalize="none" spellcheck="false">`;
}

export function rows(items: Html[], ifEmpty: Html): Html {
  return items.length > 0 ? html`<ul class="rows">${items}</ul>` : html`<p>${ifEmpty}</p>`;
}

export function row(title: Piece, detail: Piece, action: Piece): Html {
  return html`<li><div>${title}<small>${detail}</small></div>${action}</li>\n`;
}

export function checkbox(name: string, value: string, label: Piece, isTicked: boolean): Html {
  const ticked = isTicked && html` checked=""`;
  return html`<label class="box"><input type="checkbox" name="${name}" value="${value}"${ticked}> ${label}</label>\n`;
}
