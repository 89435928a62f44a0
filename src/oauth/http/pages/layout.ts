import { type Html, html } from './html.js';
import type { Theme } from './theme.js';

export interface LayoutParts {
  readonly service: string;
  readonly theme: Theme;
  readonly locale: string;
}

export function layout({ service, theme, locale }: LayoutParts, title: Html, body: Html): string {
  return html`<!doctype html>
<html lang="${locale}">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · ${service}</title>
${theme.styles}
</head>
<body>
<header>${theme.logo && html`<img src="${theme.logo}" alt="">`}${service}</header>
<main>
<h1>${title}</h1>
${body}
</main>
</body>
</html>
`.markup;
}
