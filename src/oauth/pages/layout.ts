import { createHash } from 'node:crypto';

const STYLE = `
:root { color-scheme: light dark; --page: #f4f2ee; --card: #fff; --ink: #1f2328; --soft: #59616b;
  --line: #8b929b; --accent: #1f6f4a; --on-accent: #fff; --bad: #a1261c; --bad-ground: #fdeeec }
@media (prefers-color-scheme: dark) { :root { --page: #15171a; --card: #212429; --ink: #eceef1;
  --soft: #a7aeb8; --line: #737b86; --accent: #6fd3a2; --on-accent: #10261b; --bad: #ffb4ab;
  --bad-ground: #42201d } }
* { box-sizing: border-box }
body { margin: 0; padding: 8vh 1rem 2rem; background: var(--page); color: var(--ink);
  font: 1rem/1.5 system-ui, sans-serif; overflow-wrap: anywhere }
main { max-width: 25rem; margin: auto; padding: 1.75rem 1.5rem; border-radius: 1rem;
  background: var(--card); box-shadow: 0 1px 3px #0002, 0 8px 24px #0001 }
h1 { margin: 0 0 .5rem; font-size: 1.5rem; line-height: 1.25 }
p { margin: .5rem 0; color: var(--soft) }
strong { color: var(--ink) }
ul { display: flex; flex-wrap: wrap; gap: .375rem; margin: .75rem 0; padding: 0; list-style: none }
li { padding: .25rem .625rem; border-radius: .5rem; background: var(--page); font-size: .875rem }
[role=alert] { margin-top: 1rem; padding: .625rem .875rem; border-radius: .5rem;
  background: var(--bad-ground); color: var(--bad) }
label { display: block; margin: 1rem 0 .25rem; font-weight: 600 }
input, button { width: 100%; min-height: 3rem; padding: 0 .875rem; border: 1px solid var(--line);
  border-radius: .5rem; background: none; color: inherit; font: inherit }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px }
button { margin-top: .625rem; font-weight: 600; cursor: pointer }
button:first-of-type { margin-top: 1.5rem; border: 0; background: var(--accent);
  color: var(--on-accent) }
`;

// Neither has form-action, which browsers also apply to the redirect back to the client.
export const CUSTOM_PAGE_POLICY = "frame-ancestors 'none'; base-uri 'none'";
const STYLE_HASH = createHash('sha256').update(STYLE).digest('base64');
export const DEFAULT_PAGE_POLICY = `default-src 'none'; style-src 'sha256-${STYLE_HASH}'; ${CUSTOM_PAGE_POLICY}`;

const ENTITIES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
};

/**
 * Makes text safe between tags and in a quoted attribute, for pages of your own.
 *
 * @example
 * `<h1>Sign in to ${escapeHtml(view.client.name)}</h1>`;
 */
export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => ENTITIES[character] as string);
}

/** `content` is HTML. */
export function layout(title: string, content: string): string {
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeHtml(title)}</title>
<style>${STYLE}</style>
</head>
<body>
<main>
<h1>${escapeHtml(title)}</h1>
${content}
</main>
</body>
</html>
`;
}
