import { type Html, html } from './html.js';
import type { FormView, Link } from './views.js';

export function alert({ error }: FormView): Html {
  return html`${error && html`<p role="alert">${error}</p>`}`;
}

export function form(view: FormView, controls: Html, more: Record<string, string> = {}): Html {
  const hidden = Object.entries({ ...view.fields, ...more }).map(
    ([name, value]) => html`<input type="hidden" name="${name}" value="${value}">\n`,
  );
  return html`<form method="post" action="${view.action}">\n${hidden}${controls}\n</form>`;
}

export function links(...list: Link[]): Html {
  return html`<nav>${list.map(({ href, text }) => html`<a href="${href}">${text}</a>`)}</nav>`;
}

export function otpInput(label: string, keyboard: 'numeric' | 'text'): Html {
  return html`<label for="otp">${label}</label>
<input id="otp" name="otp" required autofocus inputmode="${keyboard}"
  autocomplete="one-time-code" autocapitalize="none" spellcheck="false">`;
}
